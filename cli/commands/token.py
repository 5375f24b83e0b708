"""`cardiobus token`: who may use the page and the HTTP API."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import CardiobusError
from ..options import DataDirOption
from ..terminal import aligned

if TYPE_CHECKING:
    from ...runtime.data_dir import DataDir

SubjectsOption = Annotated[
    list[str] | None,
    typer.Option("--subject", metavar="NAME", help="Grant only this subject. Repeatable.  [default: all]"),
]
DaysOption = Annotated[float | None, typer.Option(metavar="N", help="Let it expire after so many days.")]
WHO = "command line"


def register(app: typer.Typer) -> None:
    group = typer.Typer(rich_markup_mode=None, no_args_is_help=True)
    group.callback()(token)
    group.command()(create)
    group.command()(pair)
    group.command("list")(list_)
    group.command()(revoke)
    app.add_typer(group, name="token")


def token(context: typer.Context, data_dir: DataDirOption = None) -> None:
    """Make, list and revoke tokens for the page and the HTTP API.

    A viewer watches, listens, reviews and leaves notes. An operator also steers. A sender only uploads
    to the archive. Changes count at once, also while cardiobus runs.

    \b
    Examples:
      cardiobus token pair wall-screen
      cardiobus token create dr-ito --subject ada --subject ben --days 30
      cardiobus token revoke dr-ito
    """
    context.obj = data_dir


def create(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="Whose it is. Notes and the log of changes show this.")],
    role: Annotated[str, typer.Option(metavar="viewer|operator|sender", help="What it may do.")] = "viewer",
    subjects: SubjectsOption = None,
    days: DaysOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Make a token and print its secret, which cannot be shown again."""
    from ...services.gateway.access.certificate import made_path
    from ...services.gateway.access.pairing import certificate_line
    from ...services.gateway.access.tokens import Tokens

    data = _data(context, data_dir)
    made, secret = Tokens(data).create(name, role, subjects or None, days)
    _log(data, "token create", name=name, role=role, subjects=made.subjects)
    print(secret)
    print(f"Keep this secret of {name} ({role}): it is stored only as a hash.", file=sys.stderr)
    if made_path(data).exists():
        print(certificate_line(data), file=sys.stderr)


def pair(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(help="Whose browser it is.  [default: a new name]")] = None,
    role: Annotated[str, typer.Option(metavar="viewer|operator", help="What it may do.")] = "viewer",
    subjects: SubjectsOption = None,
    days: DaysOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Print a QR code and a link that give one browser a token of its own."""
    from ...services.gateway.access.pairing import find_address, invitation
    from ...services.gateway.access.tokens import Tokens

    if role not in ("viewer", "operator"):
        raise CardiobusError(f"A browser cannot pair as {role!r}. Choose viewer or operator.")
    data = _data(context, data_dir)
    code = Tokens(data).invite(name, role, subjects or None, days)
    _log(data, "token pair", name=name, role=role, subjects=subjects or None)
    print(invitation(find_address(data), code, role))


def list_(
    context: typer.Context,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
    data_dir: DataDirOption = None,
) -> None:
    """List the tokens, without their secrets."""
    import msgspec

    from ...services.gateway.access.tokens import Tokens

    tokens = Tokens(_data(context, data_dir)).all()
    if as_json:
        return print(msgspec.json.format(msgspec.json.encode(tokens)).decode())
    if not tokens:
        return print("No tokens. `cardiobus token pair` or `cardiobus token create` makes one.")
    lines = [["NAME", "ROLE", "MADE", "EXPIRES", "SUBJECTS"]]
    for each in tokens:
        subjects = "all" if each.subjects is None else ", ".join(map(repr, each.subjects))
        lines.append([each.name, each.role, _day(each.created), _day(each.expires), subjects])
    return print(aligned(lines))


def revoke(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="A name from `cardiobus token list`.")],
    data_dir: DataDirOption = None,
) -> None:
    """Revoke a token. Its open pages are cut off within a second."""
    from ...services.gateway.access.tokens import Tokens

    data = _data(context, data_dir)
    gone = Tokens(data).revoke(name)
    _log(data, "token revoke", name=gone.name)
    print(f"Revoked {gone.name}.")


def _data(context: typer.Context, data_dir: Path | None) -> "DataDir":
    """--data-dir may come before or after the subcommand."""
    from ...runtime.data_dir import DataDir

    data = DataDir.at(data_dir or context.obj)
    if context.command.name != "list":
        data.create()
    return data


def _log(data: "DataDir", change: str, **details: Any) -> None:
    from ...runtime.control import audit

    audit.note(data, WHO, change, details)


def _day(moment: float | None) -> str:
    return "never" if moment is None else time.strftime("%Y-%m-%d %H:%M", time.localtime(moment))
