"""The voices, as data: our synthesiser and the SynthDefs are both built from this table."""

from math import inf
from typing import NamedTuple

HIGHEST_HZ = 18_000
"""A partial above this is left out, lest it fold back."""


class Partial(NamedTuple):
    """A sine at `ratio` times the note's frequency, which falls to 1/e in `decay` seconds."""

    ratio: float
    level: float
    decay: float = inf


class Voice(NamedTuple):
    """`attack` and `release` are half cosines, in seconds. `program` is its General MIDI stand-in."""

    partials: tuple[Partial, ...]
    attack: float
    release: float
    program: int
    reverb: float = 0.0

    @property
    def sustained(self) -> bool:
        return self.partials[0].decay == inf


VOICES = {
    "tick": Voice((Partial(1, 0.85, 0.022), Partial(2.4, 0.15, 0.008)), 0.0015, 0.03, program=115),
    "beep": Voice((Partial(1, 0.94), Partial(3, 0.06)), 0.004, 0.02, program=80),
    "tone": Voice((Partial(1, 0.9), Partial(2, 0.1)), 0.008, 0.008, program=79),
    "grain": Voice((Partial(1, 1, 0.04),), 0.004, 0.025, program=11),
    "bar": Voice(
        (Partial(1, 0.72, 0.11), Partial(3.99, 0.22, 0.03), Partial(9.9, 0.06, 0.01)), 0.0015, 0.1, program=12
    ),
    "keys": Voice(
        (Partial(1, 0.74, 0.35), Partial(2, 0.19, 0.2), Partial(3, 0.07, 0.1)), 0.004, 0.3, 4, reverb=0.5
    ),
    "felt": Voice((Partial(1, 0.85, 0.12), Partial(2, 0.15, 0.06)), 0.01, 0.2, program=108, reverb=0.3),
    "horn": Voice(
        (Partial(1, 0.5), Partial(2, 0.25), Partial(3, 0.15), Partial(4, 0.1)), 0.01, 0.015, program=56
    ),
}
