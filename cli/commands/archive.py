"""`cardiobus archive`: see what waits for the archive, and send it without a run."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from ...errors import CardiobusError
from ..config_section import ConfigArgument, read_section
from ..options import DataDirOption

if TYPE_CHECKING:
    from ...services.archive.sender import Sender

HELP = """Send recordings to the archive, and fetch the notes left there.

\b
Examples:
  cardiobus archive status lab.toml
  cardiobus archive send lab.toml
"""


def register(app: typer.Typer) -> None:
    group = typer.Typer(rich_markup_mode=None, help=HELP)
    group.command()(status)
    group.command()(send)
    app.add_typer(group, name="archive")


def status(config: ConfigArgument, data_dir: DataDirOption = None) -> None:
    """List what each archive is still to get. Nothing is sent."""
    from ...services.archive.targets.target import one_line

    for sender in _senders(config, data_dir):
        waiting = sender.waiting()
        sent = len(sender.recordings()) - len(waiting)
        print(f"{sender.name} ({sender.target.place}): {sent} sent, {len(waiting)} waiting")
        for recording in waiting:
            print(f"  {one_line(recording.path.stem)}  {recording.size / 1e6:.1f} MB")


def send(config: ConfigArgument, data_dir: DataDirOption = None) -> None:
    """Send all that waits, going on where an upload was cut, and fetch new notes."""
    from ...services.archive.sender import exchange

    senders = _senders(config, data_dir, seal=True)
    if problems := [problem for sender in senders for problem in exchange(sender)]:
        raise CardiobusError(" ".join([*problems, "Nothing is lost: send again when that is mended."]))
    print("No finished recording waits.")


def _senders(config: Path, data_dir: Path | None, seal: bool = False) -> list["Sender"]:
    from ...formats.recording.maintenance import seal_abandoned
    from ...runtime.data_dir import DataDir
    from ...runtime.run_lock import is_running
    from ...services.archive.sender import Sender
    from ...services.archive.settings import Settings

    settings, data = read_section(config, "archive", Settings), DataDir.at(data_dir)
    if not data.recordings.is_dir():
        raise CardiobusError(f"There are no recordings in {data.root}. Give the run's --data-dir.")
    if seal and not is_running(data):
        seal_abandoned(data.recordings)  # What a power cut has left open.
    with contextlib.chdir(config.resolve().parent):  # `ca` is relative to the config.
        return [Sender(data, name, destination, print) for name, destination in settings.to.items()]
