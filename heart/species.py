"""Hearts other than an adult human's. The algorithms see them slowed down to a human pace."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeVar

from msgspec.structs import replace

from .events import Event

SpeciesName = Literal["human", "infant", "dog", "rabbit", "rat", "mouse"]


class Species(NamedTuple):
    """`time_scale` is a power of two, so that times are scaled without rounding. The limits are at rest."""

    time_scale: int
    brady_bpm: float
    tachy_bpm: float


SPECIES: dict[str, Species] = {
    "human": Species(1, 60.0, 100.0),
    "infant": Species(1, 90, 180),
    "dog": Species(1, 60, 160),
    "rabbit": Species(2, 140, 320),
    "rat": Species(4, 250, 500),
    "mouse": Species(8, 350, 750),
}

_TIMES = {"t", "decided", "end", "closed", "rr", "interval", "next", "sd"}
_TIMES |= {"p_on", "p_off", "qrs_on", "qrs_off", "t_off"}
_IN_WORDS = re.compile(r"(\d+(?:\.\d+)?) (bpm|s)\b")
_Event = TypeVar("_Event", bound=Event)


def stretched(events: Sequence[_Event], factor: float) -> list[_Event]:
    """The events as they would be if time ran `factor` times slower, their evidence in words included."""
    return list(events) if factor == 1 else [_stretched(event, factor) for event in events]


def _stretched(event: _Event, factor: float) -> _Event:
    def in_words(found: re.Match[str]) -> str:
        return f"{float(found[1]) * (factor if found[2] == 's' else 1 / factor):.4g} {found[2]}"

    changes = {}
    for name in event.__struct_fields__:
        value = getattr(event, name)
        if value is not None and (name in _TIMES or name.endswith("_ms")):
            changes[name] = value * factor
        elif value is not None and name == "per_minute":
            changes[name] = value / factor
        elif name == "evidence":
            changes[name] = _IN_WORDS.sub(in_words, value)
    return replace(event, **changes)
