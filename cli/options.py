"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from .times import seconds

DataDirOption = Annotated[
    Path | None,
    typer.Option(
        "--data-dir",
        metavar="DIR",
        help="The instance's folder for recordings and state.  [default: ~/.local/share/cardiobus]",
    ),
]
SubjectOption = Annotated[
    str | None, typer.Option("--subject", metavar="NAME", help="Only this subject.  [default: all]")
]
SpeedOption = Annotated[
    float | None,
    typer.Option(metavar="X", min=0, help="Play files this many times faster; 0 is flat out.  [default: 1]"),
]
StartOption = Annotated[
    float | None, typer.Option(metavar="S", parser=seconds, help="Begin so far into a file: 150 or 2:30.")
]
DurationOption = Annotated[
    float | None, typer.Option(metavar="S", parser=seconds, help="End after so many seconds of signal.")
]
ChannelOption = Annotated[
    str | None, typer.Option(metavar="N|NAME", help="A file's channel, by name or counted from 0.")
]
RateOption = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sampling rate, for a file that does not give it.")
]
KindOption = Annotated[
    str | None, typer.Option(metavar="ecg|pcg|rr", help="What a file holds: ECG, heart sounds or intervals.")
]
