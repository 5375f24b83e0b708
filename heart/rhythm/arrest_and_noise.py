"""The states in which single beats mean nothing, by priority: VF or VT, then asystole, then noise."""

import math
from collections.abc import Sequence

from ..events import AamiClass, Quality
from ..pulse.veto import PulseVeto
from ..signal import Samples
from .amplitude import deflection
from .asystole import AsystoleDetector
from .episodes import TICK_S, RhythmFinding
from .noise import SENSOR_FAULTS, NoiseDetector
from .vf_and_vt import DELAY_S, VentricularDetector

_MEMORY_BEATS, _CLEAR_SHARE, _NOISY_SHARE = 6, 0.2, 0.5
"""Limits on the running share of beats that are unclassifiable."""

_SURE_SCORE, _CLEAR_SCORE, _NOISY_SCORE = 0.6, 0.5, 0.1
"""Limits on the detector's score for how far the beats stand out of the noise."""

_CONDUCTED_BEATS = 20
"""So many beats in a row like the subject's own are no VT, however broad they look."""

_WARM_UP_S = 4.0
"""The score of a fast heart is low until the detector has a dozen beats to compare."""

_AFTER_RUN_S = 5.0
"""The detector takes VF for noise and needs this long to recover, in which the next run may begin."""


class ArrestAndNoiseMonitor:
    """Runs the detectors of those states, and keeps the one `finding` that holds.

    `until` is when the last `finding` ended, and `settled` the time before which none will be dated.
    """

    def __init__(self, start: float, leads: int) -> None:
        self.finding: RhythmFinding | None = None
        self.until = self.settled = start
        self.quality: Quality | None = None
        self.last_beat = start
        self.veto = PulseVeto()
        self._unclear, self._scored_from = 0.0, start + _WARM_UP_S
        self._conducted_run, self._recovered = 0, -math.inf
        self._ventricles = VentricularDetector(start)
        self._asystole, self._noise = AsystoleDetector(leads), NoiseDetector()

    @property
    def is_clear(self) -> bool:
        """Whether the latest beats are sure enough for a rate or a pattern to be read from them."""
        return self._unclear < _CLEAR_SHARE and self._score >= _CLEAR_SCORE

    @property
    def _score(self) -> float:
        return 1.0 if self.quality is None or self.quality.score is None else self.quality.score

    def add_class(self, label: AamiClass) -> None:
        self._unclear += ((label == "Q") - self._unclear) / _MEMORY_BEATS
        self._conducted_run = self._conducted_run + 1 if label in "NS" else 0

    def update(self, leads: Samples, numbers: Sequence[int], now: float, is_last: bool = False) -> None:
        """`leads` has a row for each of these `numbers`. The first is the one that the detector follows."""
        quality, ventricles, asystole, noise = self.quality, self._ventricles, self._asystole, self._noise
        reason = quality.reason if quality and not quality.usable else None
        latest = deflection(leads[0])
        may_learn = (not self.finding or self.finding.label == "vt") and self._score >= _SURE_SCORE
        if is_last:
            asystole.expect_the_end()
        asystole.update(leads, numbers, latest, now, reason, self.last_beat, may_learn)
        # A coarse fibrillation may saturate the amplifier, so clipping does not rule it out.
        has_failed = reason == "hum" or (reason in ("missing", "flat") and len(leads) == 1)
        is_dead = has_failed or asystole.is_too_small_for_vf
        ventricles.is_conducted = self._conducted_run > _CONDUCTED_BEATS and now - self.last_beat < 1.5
        ventricles.update(leads, latest, now, is_dead)
        if is_last and not is_dead:
            ventricles.conclude(leads, now)
        pending_since = min(ventricles.pending_since, asystole.pending_since)
        if lethal := ventricles.finding or asystole.finding:
            self._conducted_run, self._recovered = 0, now + _AFTER_RUN_S * (lethal.label != "asystole")
            self._noise, self._unclear, self.last_beat = NoiseDetector(), 0.0, max(self.last_beat, now - 1)
        else:
            noisy = self._unclear > _NOISY_SHARE or (self._score < _NOISY_SCORE and now > self._scored_from)
            deferred = pending_since < now or (now < self._recovered and reason not in SENSOR_FAULTS)
            noise.update(quality, now, self.last_beat, noisy, deferred)
        if self._noise.finding:
            # The first beats after noise have to prove themselves.
            self._unclear = max(self._unclear, 2 * _CLEAR_SHARE)
        if self.finding:
            self.until = max(self.until, ventricles.until, asystole.until, noise.until)
        self.finding = self.veto.checked(lethal, now) if lethal else noise.finding
        self.settled = min(now - DELAY_S - TICK_S, pending_since, noise.pending_since)

    def is_pause(self, leads: Samples, lead: int, older: float, newer: float) -> bool:
        """Whether the heart was still between two ages, in seconds before the end of `leads`."""
        return self._asystole.leads[lead].is_pause(leads[lead], older, newer)
