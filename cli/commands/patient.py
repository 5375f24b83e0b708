"""`cardiobus patient`: an ECG as sound, to test equipment with; and `patient verify`."""

import re
from functools import partial
from itertools import chain, repeat
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from ...errors import CardiobusError
from ..options import DurationOption, RateOption, StartOption, spare_inputs

if TYPE_CHECKING:
    from ...heart.playback.fidelity import ErrorSpread
    from ...offline.artificial_patient import PatientSignal
    from ...offline.patient_verification import Verification

WARNING = "Never wire a player to equipment that is also attached to a person."


class WithVerify(TyperCommand):
    """A command that takes files, and yet has one sub-command."""

    def make_context(self, info_name: str | None, args: list[str], *more: Any, **options: Any) -> Any:
        if args[:1] != ["verify"]:
            return super().make_context(info_name, args, *more, **options)
        inner = typer.Typer(add_completion=False, rich_markup_mode=None)
        inner.command()(verify)
        return typer.main.get_command(inner).make_context(f"{info_name} verify", args[1:], *more, **options)


def register(app: typer.Typer) -> None:
    app.command(cls=WithVerify)(patient)


def patient(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Records, folders, or sim:NAME.")],
    out: Annotated[
        Path | None, typer.Option(metavar="X.wav|DIR", help="One file for all, or a folder with one each.")
    ] = None,
    play: Annotated[bool, typer.Option("--play", help="Play on the sound card, in a loop.")] = False,
    laps: Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop playing after so many.")] = None,
    device: Annotated[str | None, typer.Option(metavar="NAME", help="The sound card to play on.")] = None,
    full_scale: Annotated[
        float | None, typer.Option(metavar="MV", help="What the largest sample stands for [5, or as needed].")
    ] = None,
    calibration: Annotated[bool, typer.Option("--calibration", help="Begin with a pulse of 1 mV.")] = False,
    coupling: Annotated[
        float | None, typer.Option(metavar="HZ", help="Make up for an AC-coupled output with this corner.")
    ] = None,
    channel: Annotated[
        str | None,
        typer.Option(metavar="LEFT[,RIGHT]", help="Leads by name or number from 0 [the best two]."),
    ] = None,
    rate: RateOption = None,
    start: StartOption = None,
    duration: DurationOption = None,
) -> None:
    """Turn an ECG into sound that an electrocardiograph can record.

    Writes 8 kHz 16-bit stereo WAV and a sidecar of beat times. `cardiobus patient verify` checks what
    arrived. Never wire a player to equipment that is also attached to a person.

    \b
    Examples:
      cardiobus patient 102.hea --out 102.wav --calibration
      cardiobus patient records/ --out wavs/ --coupling 2
      cardiobus patient sim:af --play
      cardiobus patient verify 102.hea holter.edf
    """
    if out is None and not play:
        raise CardiobusError("Say where the sound goes: --out X.wav, or --play.")
    if out and out.suffix and out.suffix.lower() != ".wav" and not out.is_dir():
        raise CardiobusError(f"{out} is neither a .wav file nor a folder. Change --out.")
    from ...formats.opening import expand
    from ...offline import artificial_patient as making
    from ...offline.batch import folder_names
    from ...offline.ecg_excerpt import EcgExcerpt

    paths = [path for word in files for path in expand(word)]
    excerpts = [EcgExcerpt(path, channel, rate, start or 0, duration) for path in paths]
    for excerpt in excerpts:
        excerpt.refuse_flat()
    scale = making.full_scale(excerpts, coupling, calibration, full_scale)
    whole = making.PatientSignal(excerpts, scale, calibration, coupling)
    for excerpt in excerpts:
        scaled = "; it gives no unit, so its QRS is made about 1 mV" * excerpt.scaled
        print(f"{excerpt.path}: {excerpt.reader.notes[0]}{scaled}")
    print(f"Full scale is ±{scale:g} mV: 1 mV is {32768 / scale:.1f} counts. {WARNING}", flush=True)
    if out and out.suffix.lower() == ".wav":
        _write({out: whole}, paths)
    elif out:
        singles = [making.PatientSignal([excerpt], scale, calibration, coupling) for excerpt in excerpts]
        _write(
            {out / f"{name}.wav": each for name, each in zip(folder_names(paths), singles, strict=True)},
            paths,
        )
    if play:
        _play(whole, laps, device)


def _write(patient_signals: dict[Path, "PatientSignal"], inputs: list[str]) -> None:
    from ...offline.artificial_patient import sidecar_of
    from ..progress import ProgressBar

    spare_inputs(patient_signals, inputs)
    with ProgressBar("Writing", len(patient_signals)) as bar:
        for path, patient_signal in patient_signals.items():
            sidecar = patient_signal.write(path, partial(bar.set, path))
            beats = sum(len(excerpt["beats_s"]) for excerpt in sidecar["tracks"])
            bar.say(f"{path}: {patient_signal.duration:.1f} s; {beats} beats in {sidecar_of(path).name}")
            if not beats:
                bar.say(f"{path}: it holds no heartbeat, or no usable signal.", error=True)
            if patient_signal.clipped:
                bar.say(
                    f"{path}: {patient_signal.clipped} samples are clipped. Raise --full-scale.", error=True
                )


def _play(patient_signal: "PatientSignal", laps: int | None, device: str | None) -> None:
    from ...sound.outputs import raw_playback
    from ...sound.synth import RATE

    print(f"A lap takes {patient_signal.duration:.1f} s. Ctrl-C stops.", flush=True)
    rates = repeat(RATE) if laps is None else repeat(RATE, laps)
    raw_playback.play(chain.from_iterable(map(patient_signal.blocks, rates)), device)


def verify(
    original: Annotated[str, typer.Argument(metavar="ORIGINAL", help="The record that was played.")],
    capture: Annotated[str, typer.Argument(metavar="CAPTURE", help="What the equipment recorded.")],
    out: Annotated[
        Path | None, typer.Option(metavar="X.svg", help="The overlay [<the capture's stem>.overlay.svg].")
    ] = None,
    channel: Annotated[str | None, typer.Option(metavar="N|NAME", help="Leads of the original.")] = None,
    capture_channel: Annotated[
        str | None, typer.Option(metavar="N|NAME", help="Leads of the capture.")
    ] = None,
    rate: RateOption = None,
    capture_rate: Annotated[float | None, typer.Option(metavar="HZ", help="The capture's rate.")] = None,
    start: StartOption = None,
    duration: DurationOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Align a capture with its original, measure how true it is, and draw both.

    \b
    Examples:
      cardiobus patient verify 102.hea 102.wav
      cardiobus patient verify 102.hea scope.csv --capture-rate 500 --out overlay.svg --json
    """
    import msgspec

    from ...formats.opening import stem
    from ...formats.overlay_svg import write_overlay
    from ...offline import patient_verification
    from ...offline.ecg_excerpt import EcgExcerpt

    out = out or Path(f"{stem(capture)}.overlay.svg")
    if out.suffix.lower() != ".svg":
        raise CardiobusError(f"The overlay is drawn as SVG. Name it {out.stem}.svg.")
    played = EcgExcerpt(original, channel, rate, start or 0, duration, most_leads=12)
    try:
        captured = EcgExcerpt(capture, capture_channel, capture_rate, 0.0, duration, most_leads=12)
    except CardiobusError as error:  # The reader's advice names the flags of the original.
        raise CardiobusError(re.sub(r"--(rate|channel)\b", r"--capture-\1", str(error))) from error
    found, overlay = patient_verification.verify(played, captured)
    write_overlay(out, *overlay)
    print(msgspec.json.encode(found).decode() if as_json else f"{_table(found)}\nThe overlay is in {out}.")


def _table(found: "Verification") -> str:
    def spread(errors: "ErrorSpread | None", unit: str) -> str:
        if errors is None:
            return "no beats"
        return f"median {errors.median:.2f}, 95 % {errors.p95:.2f}, most {errors.max:.2f} {unit}"

    lines = [
        f"Delay {found.delay_s:.4f} s, clock drift {found.drift_ppm:+.1f} ppm; "
        f"compared from {found.compared_s[0]:.1f} to {found.compared_s[1]:.1f} s of the original."
    ]
    for lead in found.leads:
        lines += [
            f"{lead.original!r} captured as {lead.capture!r}",
            f"  gain         {lead.gain:.4g} per mV, {'inverted' if lead.inverted else 'upright'}",
            f"  correlation  {lead.correlation:.6f}",
            f"  PRD          {lead.prd_percent:.2f} %",
            f"  beats        {lead.beats}, {lead.missed_beats} missed, {lead.extra_beats} extra",
            f"  beat timing  {spread(lead.beat_error_ms, 'ms')}",
            f"  ST error     {spread(lead.st_error_uv, 'µV')}",
        ]
    return "\n".join(lines)
