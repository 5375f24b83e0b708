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

Kind = Literal["ecg", "pcg", "ecg+pcg", "ppg", "rr", "other"]
"""What a signal's beats come from."""

LEADING: tuple[Kind, ...] = ("ecg+pcg", "ecg", "rr", "ppg", "pcg", "other")
"""Of a subject's sensors, the beats of the first in this order are sounded and shown."""

ChannelKind = Literal["ecg", "pcg", "ppg", "resp", "other"]
"""ECG, heart sounds, a pulse, breathing, or what is only recorded and shown."""

RR_TICKS = 1000.0
"""A source of intervals has no channels. Its chunks are rows of no width that count milliseconds."""


class Channel(Struct, frozen=True):
    name: str
    kind: ChannelKind = "ecg"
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
        return "pcg" if self.columns("pcg") else "ppg" if self.columns("ppg") else "other"


class Chunk(NamedTuple):
    """The next samples of a source, and the events (intervals, markers) decided during them."""

    samples: Samples
    events: Sequence[Event] = ()
