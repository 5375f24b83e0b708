"""The live sound as a stream of PCM, for a listener with no sound card here, such as a browser."""

from collections.abc import Iterable

from ...heart.signal import Samples
from ..notes import Cue
from ..synth import RATE
from ..synth.mixer import LOOKAHEAD, Mixer, pcm16

LONGEST_READ_S = 1.0


class PcmStream:
    """`now` is on the clock of the cues. The frames are stereo, 16 bits, little-endian, at `RATE`."""

    def __init__(self, now: float, sample: Samples | None = None) -> None:
        self._sample = sample
        self._start, self._mixer = now, Mixer(sample)

    def add(self, cues: Iterable[Cue]) -> None:
        for cue in cues:
            self._mixer.add(cue, round((cue.at - self._start) * RATE))

    def read(self, now: float) -> bytes:
        """The frames up to `now`. A reader that fell far behind skips what is old."""
        frames = int((now - self._start) * RATE) - LOOKAHEAD - self._mixer.position
        if frames > LONGEST_READ_S * RATE:
            self._start, self._mixer = now, Mixer(self._sample)
        return pcm16(self._mixer.read(frames)) if 0 < frames <= LONGEST_READ_S * RATE else b""
