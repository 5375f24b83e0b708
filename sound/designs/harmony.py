"""Music from heart rate variability, after James, "Electrocardiogram Sonification" (2022)."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from ...heart.events import Hrv
from ..tuning import Tuning
from .base import Design, Note, Pulse
from .progressions import chances

DEGREES = (0, 2, 4, 5, 7, 9, 11)
MINOR_DEGREES, LEADING_DEGREE = (1, 2, 5), 6
MAJOR = (0, 4, 7, 12, -5, 16)
MINOR = (0, 3, 7, 12, -5, 15)
DIMINISHED = (0, 3, 6, 12, -6, 15)
ALL_MINOR_UP_TO_MS = 27.6

OCTAVES = (36, 48, 60, 72, 84)
OCTAVE_BOUNDS_BPM = (40, 55, 75, 90)
POLYPHONY_ABOVE_BITS = 8.005
LEAST_DENSITY = 0.12
"""What an RMSSD of 0 gives."""
PLACES = {1: (0.0,), 2: (-0.2, 0.2), 3: (-0.3, 0.0, 0.3)}

GAIN = 0.48
SOFTER_ABOVE, HALVED_EVERY = 72, 18
REST = Note(0, "tick", pitch=55, length=0.06, gain=0.25)
"""Where the paper leaves a note out we keep the pulse, since silence must not mean a beating heart."""

CLASHES = {"af": (0, 1, 6), "flutter": (0, 6), "vt": (0, 1, 2), "vf": (0, 1, 2)}


class Passage(NamedTuple):
    """How the beats sound until the next window of ten seconds is in. `density` is the chance of a note."""

    degree: int = 0
    chord: tuple[int, ...] = MAJOR
    octave: int = 60
    density: float = 1.0
    voices: int = 1

    @property
    def root(self) -> int:
        return self.octave + DEGREES[self.degree]


class Harmony(Design):
    """Chords that follow heart rate variability, in an octave that follows the rate."""

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self.passage = Passage()
        self._window: Hrv | None = None

    def beat(self, pulse: Pulse) -> Iterator[Note]:
        if pulse.hrv and pulse.hrv != self._window:
            self._window = pulse.hrv
            self.passage = self.next_passage(pulse.hrv)
        root, pitches = self.chord(pulse)
        if not pitches:
            yield replace(REST, root=root)
            return
        # Quick notes pile up and high ones pierce: both are played softer.
        gain = GAIN * (min(pulse.interval, 1) / len(pitches)) ** 0.5
        for pitch, pan in zip(pitches, PLACES[len(pitches)], strict=True):
            softer = 0.5 ** (max(pitch - SOFTER_ABOVE, 0) / HALVED_EVERY)
            yield Note(0, "keys", pitch, length=0.7, gain=gain * softer, pan=pan, root=root)

    def chord(self, pulse: Pulse) -> tuple[int, list[int]]:
        """The root, and the pitches that sound on this beat."""
        passage = self.passage
        voices = passage.voices if self.random.random() < passage.density else 0
        return passage.root, [passage.root + self.random.choice(passage.chord) for _ in range(voices)]

    def next_passage(self, hrv: Hrv) -> Passage:
        if hrv.rmssd_ms is None or hrv.mean_hr_bpm is None or hrv.cdf is None:
            return self.passage
        (degree,) = self.random.choices(range(len(DEGREES)), chances(self.passage.degree, hrv.rmssd_ms))
        minor = degree in MINOR_DEGREES or hrv.rmssd_ms <= ALL_MINOR_UP_TO_MS
        return Passage(
            degree=degree,
            chord=DIMINISHED if degree == LEADING_DEGREE else MINOR if minor else MAJOR,
            octave=OCTAVES[bisect_right(OCTAVE_BOUNDS_BPM, hrv.mean_hr_bpm)],
            density=hrv.cdf,
            voices=3 if (hrv.surprisal_bits or 0) > POLYPHONY_ABOVE_BITS else 1,
        )


class RhythmHarmony(Harmony):
    """Like harmony, but it turns dissonant in fibrillation, flutter and ventricular tachycardia."""

    def chord(self, pulse: Pulse) -> tuple[int, list[int]]:
        for label, clash in CLASHES.items():
            if label in pulse.rhythms:
                lowest = min(self.passage.octave, SOFTER_ABOVE) + self.random.randrange(-6, 6)
                return lowest, [lowest + step for step in clash]
        return super().chord(pulse)


class Chance(Harmony):
    """The control for harmony: the same instrument on the same beats, with all else left to chance."""

    def next_passage(self, hrv: Hrv) -> Passage:
        return Passage(
            degree=self.random.randrange(len(DEGREES)),
            chord=self.random.choice((MAJOR, MINOR, DIMINISHED)),
            octave=self.random.choice(OCTAVES),
            density=self.random.uniform(LEAST_DENSITY, 1),
            voices=self.random.choice((1, 3)),
        )
