"""A sound of your own: a bell whose pitch follows the heart rate, doubled when a beat is out of time.

PYTHONPATH=examples cardiobus sonify sim --sound bell_sound:Bell --out bell.wav
"""

from collections.abc import Iterator

from cardiobus.sound.designs.base import Design, Note, Pulse


class Bell(Design):
    """A bell that rises with the heart rate."""

    def beat(self, pulse: Pulse) -> Iterator[Note]:
        pitch = min(48 + pulse.bpm / 3, 100)
        yield Note(at=0, voice="keys", pitch=pitch, length=0.4, gain=0.3)
        if abs(pulse.deviation) > self.tuning.threshold:
            yield Note(at=0.08, voice="keys", pitch=pitch + 7, length=0.4, gain=0.3)
