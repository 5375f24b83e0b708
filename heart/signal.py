"""What a source delivers: a description of its signal, then chunks of it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from .events import Event
from .species import SPECIES, SpeciesName

Samples = NDArray[np.float32]
"""Single precision. A signal has a row per instant, a column per channel, and NaN for a lost sample."""

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

Kind = Literal["ecg", "pcg", "ecg+pcg", "rr", "other"]

RR_TICKS = 1000.0
"""A source of intervals has no channels. Its chunks are rows of no width that count milliseconds."""


class Channel(Struct, frozen=True):
    name: str
    kind: Literal["ecg", "pcg", "other"] = "ecg"
    unit: str = "mV"


class Signal(Struct, frozen=True):
    """Sample `i` lies at `i / rate` seconds, always: a lost stretch is filled with NaN, never skipped."""

    rate: float
    channels: tuple[Channel, ...] = ()
    species: SpeciesName = "human"

    @property
    def time_scale(self) -> int:
        """How many times faster this heart is than the human one that the algorithms are made for."""
        return SPECIES[self.species].time_scale

    def columns(self, kind: str) -> list[int]:
        return [i for i, channel in enumerate(self.channels) if channel.kind == kind]

    @property
    def kind(self) -> Kind:
        if not self.channels:
            return "rr"
        if self.columns("ecg"):
            return "ecg+pcg" if self.columns("pcg") else "ecg"
        return "pcg" if self.columns("pcg") else "other"


class Chunk(NamedTuple):
    """The next samples of a source, and the events (intervals, markers) decided during them."""

    samples: Samples
    events: Sequence[Event] = ()
