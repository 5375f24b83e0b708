"""The episodes of a heart that has beats: all that is not VF, asystole or noise."""

from .atrial_fibrillation import AtrialDetector
from .episodes import EpisodeLog
from .patterns import (
    BigeminyDetector,
    ClassifiedBeat,
    RateClimb,
    RateDetector,
    RhythmLimits,
    VentricularRunDetector,
    note_pause,
)
from .strip_episodes import StripDetector
from .strip_reading import StripReading

_EVEN_AF_ODDS = -1.3
"""AF is rare among the strip network's examples, so at these log odds it speaks neither for nor against."""

_LEAST_AF_ODDS = -4.0
"""A strip is some seconds old, and must not hide an AF that began since. These odds also stand for other
species, whose strips are not read and whose sinus rhythm may be far more uneven than an adult's."""


class BeatingRhythms:
    """The detectors of those episodes, for one unbroken stretch of beats."""

    def __init__(self, has_ecg: bool) -> None:
        self._rate, self._bigeminy, self._run = RateDetector(), BigeminyDetector(), VentricularRunDetector()
        self._atria, self._strips = AtrialDetector(has_ecg), StripDetector()
        self._climb, self._strip_af = RateClimb(), 0.0

    @property
    def bpm(self) -> float:
        return self._atria.bpm

    def add_beat(self, beat: ClassifiedBeat, limits: RhythmLimits, log: EpisodeLog) -> None:
        self._rate.add(beat, limits, log)
        if beat.rr:
            self._climb.add(beat.rr)
        note_pause(beat, limits, log)
        self._bigeminy.add(beat, log)
        self._run.add(beat, log)
        self._atria.add(beat, self._strip_af if limits.reads_strips else _LEAST_AF_ODDS, log)

    def add_strip(self, reading: StripReading, is_clear: bool, log: EpisodeLog) -> None:
        """One in noise, or in a run of ventricular beats, says nothing of the atria or of conduction."""
        counts = is_clear and "vt" not in log.open
        self._strip_af = max(reading.network["af"] - _EVEN_AF_ODDS, _LEAST_AF_ODDS) if counts else 0.0
        if counts:
            self._strips.add(reading, self._atria.bpm, log, self._climb.is_gradual)

    def conclude(self, limits: RhythmLimits, log: EpisodeLog) -> None:
        self._rate.conclude(limits, log)
        self._atria.conclude(self._strips.conclude(self._atria.bpm, log), log)
