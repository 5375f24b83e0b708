"""`cardiobus alerts`: look into the outbox, send a test, or send what waits."""

from typing import Annotated

import typer

from ...errors import CardiobusError
from ..config_section import ConfigArgument, read_section
from ..options import DataDirOption

SHOWN = 20


def register(app: typer.Typer) -> None:
    group = typer.Typer(rich_markup_mode=None)
    group.callback(invoke_without_command=True)(alerts)
    group.command()(test)
    group.command()(send)
    app.add_typer(group, name="alerts")


def alerts(context: typer.Context, data_dir: DataDirOption = None) -> None:
    """List the latest alerts and those that wait, or send a test.

    \b
    Examples:
      cardiobus alerts
      cardiobus alerts test lab.toml --to doctor
      cardiobus alerts send lab.toml
    """
    context.obj = data_dir
    if context.invoked_subcommand:
        return
    from ...runtime.data_dir import DataDir
    from ...services.alerts import outbox
    from ...services.alerts.wording import moment, plain

    data = DataDir.at(data_dir)
    found = outbox.read(data)
    for alert in [each for each in found[:-SHOWN] if each.state == "waiting"] + found[-SHOWN:]:
        what = f"{alert.label:8}  to {alert.recipient}  {plain(alert.subject)}"
        print(f"{moment(alert.raised)}  {alert.state:9}  {what}")
    if not found:
        print(f"No alerts were raised in {data.root}.")


def test(
    config: ConfigArgument,
    to: Annotated[str | None, typer.Option(metavar="NAME", help="Only this recipient.")] = None,
) -> None:
    """Send a test message, with a simulated strip, to each recipient."""
    from ...services.alerts.manual_send import send_test
    from ...services.alerts.recipient import Undelivered
    from ...services.alerts.service import Settings, check

    settings = read_section(config, "alerts", Settings)
    if to is not None and to not in settings.to:
        raise CardiobusError(f"--to takes a name from [alerts.to]: {', '.join(settings.to)}.")
    check(settings)
    failed = []
    for name in [to] if to else settings.to:
        try:
            send_test(name, settings)
            print(f"Sent a test to {name}.")
        except Undelivered as cause:
            failed.append(f"The test did not reach {name}: {cause}.")
    if failed:
        raise CardiobusError(" ".join([*failed, "Check the URL in [alerts.to], and the server."]))


def send(context: typer.Context, config: ConfigArgument, data_dir: DataDirOption = None) -> None:
    """Send what a run has left in the outbox."""
    from ...runtime.data_dir import DataDir
    from ...services.alerts.manual_send import send_waiting
    from ...services.alerts.service import Settings, check

    settings = read_section(config, "alerts", Settings)
    check(settings)
    if left := send_waiting(DataDir.at(data_dir or context.obj), settings, print):
        raise CardiobusError(" ".join([*left, "Check [alerts.to], or try again later."]))
    print("No alerts wait.")
