"""`cardiobus sounds`: the designs, sound cards and MIDI ports to choose from."""

from pathlib import Path
from typing import Annotated

import typer

from ...errors import CardiobusError


def register(app: typer.Typer) -> None:
    app.command()(sounds)


def sounds(
    programs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write our SynthDefs and ChucK program there instead.")
    ] = None,
) -> None:
    """List the sounds, sound cards and MIDI ports.

    \b
    Examples:
      cardiobus sounds
      cardiobus sounds --programs patches
    """
    if programs:
        _write_programs(programs)
        return
    for title, lines in (("Sounds", _designs()), ("Sound cards", _cards()), ("MIDI ports", _ports())):
        print(f"{title}:", *(lines or ["none"]), sep="\n  ")


def _designs() -> list[str]:
    from ...runtime import plugins
    from ...services.sonifier.subject_tuning import choices
    from ...sound.designs.loading import design_for
    from ...sound.tuning import Tuning

    lines = []
    for name in choices():
        try:
            about = (
                (type(design_for(Tuning(design=name), plugins.load)).__doc__ or "").strip().partition("\n")[0]
            )
        except CardiobusError as error:
            about = str(error)
        lines.append(f"{name:<15} {about}{' (The default.)' if name == Tuning().design else ''}")
    return lines


def _cards() -> list[str]:
    from ...sound.outputs.card import devices

    return [str(device) for device in devices()]


def _ports() -> list[str]:
    from ...sound.outputs.midi import ports

    try:
        return ports()
    except CardiobusError as error:
        return [str(error)]


def _write_programs(folder: Path) -> None:
    from ...atomic import replacing
    from ...sound.outputs.chuck import PLAYER
    from ...sound.outputs.synthdefs import synthdefs

    files = {f"{name}.scsyndef": compiled for name, compiled in synthdefs().items()}
    for name, contents in (files | {PLAYER.name: PLAYER.read_bytes()}).items():
        with replacing(folder / name) as draft:
            draft.write_bytes(contents)
        print(folder / name)
