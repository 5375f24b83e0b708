"""Anticipatory mapping: a shadow fills the time between a beat and the moment it was expected.

After Aldana Blanco, Grautoff and Hermann, "CardioSounds", section 4.2.1.
"""

from collections.abc import Iterator

from .base import Design, Note, Pulse

TICK = Note(0, "tick", pitch=83, length=0.06, gain=0.88)
BASE_PITCH = 76
OCTAVE = 12
SHADOW_GAIN = 0.18
CHIRP_PER_SECOND = 24


class PolarityPitch(Design):
    """A tick for each beat, a high tone before a late one, a low tone after an early one."""

    def beat(self, pulse: Pulse) -> Iterator[Note]:
        yield TICK
        if pulse.deviation < -self.tuning.threshold:
            yield self.shadow(min(-pulse.error, self.tuning.longest_shadow_s), high=self.tuning.invert)

    def waiting(self) -> Iterator[Note]:
        yield self.shadow(self.tuning.longest_shadow_s, high=not self.tuning.invert)

    def shadow(self, length: float, high: bool) -> Note:
        return Note(0, "tone", BASE_PITCH if high else BASE_PITCH - OCTAVE, length, SHADOW_GAIN)


class ChirpedPitch(PolarityPitch):
    """A tick for each beat; a tone rises until a late one comes, and falls after an early one."""

    def shadow(self, length: float, high: bool) -> Note:
        glide = CHIRP_PER_SECOND if high else -CHIRP_PER_SECOND
        return Note(0, "tone", BASE_PITCH, length, SHADOW_GAIN, glide)
