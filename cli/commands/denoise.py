"""`cardiobus denoise`: a stethoscope's sound without its noise."""

from pathlib import Path
from typing import Annotated

import typer

from ...errors import CardiobusError
from ..options import ChannelOption, RateOption, spare_inputs


def register(app: typer.Typer) -> None:
    app.command()(denoise)


def denoise(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Heart sounds: a file, a recording or sim:pcg.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="X.wav", help="A .wav or .flac file.")] = None,
    play: Annotated[bool, typer.Option("--play", help="Play it on the sound card.")] = False,
    method: Annotated[
        str, typer.Option(metavar="default|hht", help="hht keeps only the IMFs from 30 to 200 Hz.")
    ] = "default",
    device: Annotated[str | None, typer.Option(metavar="NAME", help="The sound card for --play.")] = None,
    channel: ChannelOption = None,
    rate: RateOption = None,
) -> None:
    """Take the noise out of heart sounds, to save or to hear.

    \b
    Examples:
      cardiobus denoise chest.wav --out clean.wav
      cardiobus denoise chest.wav --method hht --out clean.flac
      cardiobus denoise sim:pcg,murmur --play
    """
    if out is None and not play:
        raise CardiobusError("The sound has nowhere to go. Give --out X.wav, or --play.")
    spare_inputs([out] if out else [], [file])

    from ...formats.opening import open_signal
    from ...offline import denoising
    from ..progress import ProgressBar

    reader = open_signal(file, channel, rate, "pcg")
    if out:
        denoising.check_destination(out, reader.duration)
        with ProgressBar("Denoising") as bar:
            denoising.write(out, denoising.clean_sound(reader, method))
            bar.say("\n  ".join([f"{file} -> {out}", *reader.notes, f"{reader.duration:.1f} s of sound"]))
    if play:
        denoising.play(denoising.clean_sound(reader, method), device)
