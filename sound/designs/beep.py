"""A plain beep: the reference that other designs are compared with."""

from collections.abc import Iterator

from .base import Design, Note, Pulse

A5 = 81


class Beep(Design):
    """A plain monitor: the same beep for every beat."""

    def beat(self, pulse: Pulse) -> Iterator[Note]:
        yield Note(0, "beep", A5, length=0.07, gain=0.29)
