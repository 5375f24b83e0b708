"""The one design that is not notes: the live scheduler plays the heart's own sound in its place."""

from collections.abc import Iterator

from .base import Design, Note, Pulse

KNOCK = Note(0, "grain", pitch=50, length=0.06, gain=0.9)


class Stethoscope(Design):
    """Live heart sounds themselves, denoised; a low knock for each beat where there are none."""

    listening = False

    def beat(self, pulse: Pulse) -> Iterator[Note]:
        if not self.listening:
            yield KNOCK
