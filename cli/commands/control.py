"""The commands that steer a running instance. Each passes its arguments to the command layer."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...errors import CardiobusError
from ..options import (
    DataDirOption,
    SubjectOption,
    setting_value,
    with_source_options,
)

Service = Annotated[
    str, typer.Argument(help="filter, detector, forecaster, features, classifier, auscultation or sound.")
]
Process = Annotated[str, typer.Argument(help="A name from `cardiobus status`.")]


def register(app: typer.Typer) -> None:
    for command in (
        start,
        stop,
        record,
        speed,
        mark,
        add,
        remove,
        sound,
        volume,
        swap,
        shadow,
        restart,
        move,
    ):
        app.command()(command)
    app.command("set")(change)


def _perform(data_dir: Path | None, command: str, **arguments: Any) -> Any:
    from ...runtime.control import Control
    from ...runtime.data_dir import DataDir

    with Control(DataDir.at(data_dir), "command line") as control:
        return control.perform(command, {key: value for key, value in arguments.items() if value is not None})


def _tell_changed(what: str, result: Any) -> None:
    if not isinstance(result, list):
        print(f"Now {what}.")
        return
    for place in result:
        when = (
            f"from sample {place['sample']} ({place['t']:.3f} s)" if place["previous"] else "when it starts"
        )
        print(f"{place['subject']}: {what} {when}.")


def start(subject: SubjectOption = None, data_dir: DataDirOption = None) -> None:
    """Acquire again after `stop`, into a new recording."""
    _perform(data_dir, "start", subject=subject)
    print("Acquiring.")


def stop(subject: SubjectOption = None, data_dir: DataDirOption = None) -> None:
    """Stop acquiring and close the recording. The services stay up."""
    _perform(data_dir, "stop", subject=subject)
    print("Stopped. `cardiobus start` acquires again.")


def record(
    state: Annotated[str, typer.Argument(metavar="on|off")],
    subject: SubjectOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Turn recording on or off while the signal goes on."""
    if state not in ("on", "off"):
        raise CardiobusError(f"Recording cannot be {state!r}. Say `cardiobus record on`, or off.")
    _perform(data_dir, "record", on=state == "on", subject=subject)
    print(f"Now recording is {state}.")


def speed(
    factor: Annotated[float, typer.Argument(help="1 is real time, 0 is as fast as possible.")],
    subject: SubjectOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Change the speed at which files play."""
    _perform(data_dir, "speed", speed=factor, subject=subject)
    print(
        f"Now files play at {factor:g} times real time." if factor else "Now files play as fast as possible."
    )


def mark(text: str, subject: SubjectOption = None, data_dir: DataDirOption = None) -> None:
    """Put a marker on the timeline.

    \b
    Example:
      cardiobus mark "stands up" --subject anna
    """
    for place in _perform(data_dir, "mark", text=text, subject=subject):
        print(f"{place['subject']}: marked at {place['t']:.3f} s.")


@with_source_options
def add(
    source: Annotated[str, typer.Argument(help="A file, a device or sim:RHYTHM.")],
    source_options: dict[str, Any],
    node: Annotated[
        str | None, typer.Option(metavar="NAME", help="Where to run it.  [default: here]")
    ] = None,
    name: Annotated[str | None, typer.Option(help="The sensor's, among those of its subject.")] = None,
    data_dir: DataDirOption = None,
) -> None:
    """Add a source while running.

    \b
    Example:
      cardiobus add strap: --subject ben
    """
    from ...runtime.source_input import anchored

    word = source if node else anchored(source, Path.cwd())
    print(f"Added {_perform(data_dir, 'add', input=word, node=node, name=name, **source_options)}.")


def remove(subject: str, data_dir: DataDirOption = None) -> None:
    """Remove a subject's sources, and close their recordings."""
    _perform(data_dir, "remove", subject=subject)
    print(f"Removed {subject}.")


def sound(name: str, subject: SubjectOption = None, data_dir: DataDirOption = None) -> None:
    """Switch to another sound design.

    \b
    Example:
      cardiobus sound marimba
    """
    _tell_changed(f"sound is {name}", _perform(data_dir, "sound", name=name, subject=subject))


def volume(
    level: Annotated[float, typer.Argument(help="From 0 to 1.")],
    subject: SubjectOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Set the volume."""
    if not 0 <= level <= 1:
        meant = f" For {level:g} %, give {level / 100:g}." if 1 < level <= 100 else ""
        raise CardiobusError(f"The volume goes from 0 to 1.{meant}")
    _perform(data_dir, "volume", volume=level, subject=subject)
    print(f"Now the volume is {level:g}.")


def swap(
    service: Service,
    name: Annotated[str | None, typer.Argument(help="Leave it out to see the choices.")] = None,
    subject: SubjectOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Replace a stage's algorithm while running, losing no beat.

    \b
    Examples:
      cardiobus swap detector pan-tompkins
      cardiobus swap forecaster regression --subject anna
    """
    if name is None:
        print(*_perform(data_dir, "choices", service=service), sep="\n")
    else:
        _tell_changed(
            f"{service} is {name}", _perform(data_dir, "swap", service=service, name=name, subject=subject)
        )


def shadow(
    name: Annotated[str, typer.Argument(help="A detector, or off.")],
    subject: SubjectOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Run a second detector beside the first, to compare them.

    \b
    Example:
      cardiobus shadow pan-tompkins && cardiobus tap disagreement
    """
    result = _perform(data_dir, "shadow", name=None if name in ("off", "none") else name, subject=subject)
    _tell_changed(f"the shadow is {name}", result)


def change(
    service: Service,
    settings: Annotated[list[str], typer.Argument(metavar="KEY=VALUE...")],
    subject: SubjectOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Change the settings of a stage or of the sound while running.

    \b
    Examples:
      cardiobus set classifier tachy_bpm=110
      cardiobus set sound pan=-1 --subject anna
    """
    changes = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise CardiobusError(f"{setting!r} has no value. Write KEY=VALUE.")
        changes[key] = setting_value(text)
    result = _perform(data_dir, "set", service=service, changes=changes, subject=subject)
    _tell_changed(" ".join(settings), result)


def restart(service: Process, data_dir: DataDirOption = None) -> None:
    """Restart one service. Only a sensor's source loses anything."""
    _perform(data_dir, "restart", service=service)
    print(f"{service} is restarting.")


def move(service: Process, node: str, data_dir: DataDirOption = None) -> None:
    """Move a stage or the sonifier to another node while running.

    \b
    Example:
      cardiobus move classifier laptop
    """
    _perform(data_dir, "move", service=service, node=node)
    print(f"{service} now runs on {node}.")
