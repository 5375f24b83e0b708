"""`cardiobus sonify`: the sound of a file, as a file."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import (
    ChannelOption,
    DetectorOption,
    DurationOption,
    KindOption,
    RateOption,
    StartOption,
    setting_tables,
    spare_inputs,
)


def register(app: typer.Typer) -> None:
    app.command()(sonify)


def sonify(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A file, a recording, or sim:NAME.")],
    out: Annotated[Path, typer.Option(metavar="X.wav", help="A .wav, .flac or .mid file.")],
    sound: Annotated[str | None, typer.Option(metavar="NAME", help="See `cardiobus sounds`.")] = None,
    speed: Annotated[float, typer.Option(metavar="X", help="0.25 to 60. The pitch stays.")] = 1.0,
    start: StartOption = None,
    duration: DurationOption = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="For a sound's random choices.")] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A parameter of the sound, or STAGE.KEY. Repeatable."
        ),
    ] = None,
    supercollider: Annotated[bool, typer.Option("--supercollider", help="Render with scsynth.")] = False,
    channel: ChannelOption = None,
    rate: RateOption = None,
    kind: KindOption = None,
    detector: DetectorOption = None,
) -> None:
    """Render the sound of a file as WAV, FLAC or MIDI.

    \b
    Examples:
      cardiobus sonify sim:af --out af.wav
      cardiobus sonify 119.hea --sound marimba --start 12:30 --duration 30 --out 119.flac
      cardiobus sonify night.txt --kind rr --speed 60 --sound calm --out night.wav
      cardiobus sonify 119.hea --set threshold=0.02 --set forecaster.algorithm=average --out 119.mid
    """
    from ...formats.opening import open_signal
    from ...offline.rendering import BeatCount, RenderSpan, events_for, write
    from ...offline.stage_setup import stage_setup
    from ...runtime.config import checked
    from ...sound.tuning import TuningWithSample
    from ..progress import ProgressBar

    tables = setting_tables(
        [each if "." in each.partition("=")[0] else f"sound.{each}" for each in changes or []]
    )
    given = {key: value for key, value in {"design": sound, "seed": seed}.items() if value is not None}
    tuning = checked(tables.pop("sound", {}) | given, TuningWithSample, "The sound")
    settings = stage_setup(tables, detector=detector).settings()
    reader = open_signal(file, channel, rate, kind, companions=True)
    spare_inputs([out], [file, tuning.sample or file])
    stretch = RenderSpan.of(reader, start or 0, duration, speed)
    count = BeatCount(stretch)
    with ProgressBar("Rendering") as bar:
        events = events_for(reader, stretch, settings, lambda share: bar.set(file, share))
        write(out, count.watch(events), stretch, tuning, supercollider)
        result = f"{tuning.design}, {count}, {stretch.heard_s:.1f} s of sound"
        bar.say("\n  ".join([f"{file} -> {out}", *reader.notes, result]))
