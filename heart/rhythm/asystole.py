"""Asystole: every lead has gone quiet, which must be told from a loose electrode."""

import math
from collections.abc import Sequence

import numpy as np

from ..signal import Samples
from .amplitude import SPIKE_CREST, Deflection, deflection, noise_level
from .episodes import ASYSTOLE_S, TICK_S, RhythmFinding, TraceDetector
from .kernel_math import TINY
from .lead_buffer import RATE, SPAN
from .noise import SENSOR_FAULTS

ASYSTOLE_AFTER_JOLT_S = 6.5

AT_THE_END_S = 3.0
"""A recording that ends this long into a silence cannot show that the heart beat again."""


def _baseline_range(wave: Samples, older: float, newer: float = 0.0) -> float:
    """The range of the means of quarter seconds between two ages."""
    stop = max(SPAN - round(newer * RATE), RATE // 4)
    quarters = min(max(int(4 * (older - newer)), 1), stop // (RATE // 4))
    return float(np.ptp(wave[stop - quarters * (RATE // 4) : stop].reshape(quarters, -1).mean(axis=1)))


class QuietLead(TraceDetector):
    """Asystole as one lead shows it: a live baseline that stays far below the height of its beats."""

    _QUIET, _SMALLEST_SPIKE, _SMALLEST_VF, _DRIFT, _JOLT, _MOTION = 0.25, 0.04, 0.03, 0.1, 0.6, 1.5
    """As shares of the height of the beats."""
    _BEATS_NEEDED, _MEMORY = 3, 32
    _LEAST_NOISE, _LEAST_NOISE_IN_DRIFT, _MOST_NOISE = math.log(1 / 300), math.log(1 / 20), math.log(5)
    """Against the noise between the beats, which a heart that stops leaves much as it was."""
    _MUTED, _LEAST_NOISE_AFTER_JOLT = math.log(1 / 2), math.log(1 / 6)
    """An amplifier that recovers from a jolt passes neither the beats nor the noise."""
    _NOISE_HOLD_S, _FLAT_AFTER_S = 2.0, 2.9
    _QRS_CREST, _QRS_SHARPNESS = 5.0, 0.6
    _SMOOTH_QRS, _QT_S = 0.2, 0.4
    """Smoothing leaves more than this share of any QRS complex, and less of a pacing spike."""

    def __init__(self) -> None:
        super().__init__()
        self._height = self._smooth_height = self._sharpness = self._noise_level = 0.0
        self._beats, self._odd_noise_at = 0, -math.inf
        self._quiet_since, self._jolted = math.inf, False
        self._spiky_share, self.wait_s = 0.0, ASYSTOLE_S

    @property
    def is_beating(self) -> bool:
        """Whether most of the last seconds had a spike about as tall as this lead's beats."""
        return self._spiky_share > 0.4

    def update(
        self,
        wave: Samples,
        latest: Deflection,
        now: float,
        reason: str | None,
        last_beat: float,
        may_learn: bool,
    ) -> None:
        """`reason` is why the detector calls the last second unusable."""
        has_beat = now - last_beat < 1 and not reason
        # On a coarse converter, a heart that has stopped is rated flat after some seconds. It still dithers.
        went_flat_late = (
            reason == "flat"
            and now - self._quiet_since > self._FLAT_AFTER_S
            and noise_level(wave) - self._noise_level > self._LEAST_NOISE
        )
        sensor_fault = reason in SENSOR_FAULTS and not went_flat_late
        uncaptured = self._is_uncaptured_spike(latest)
        is_qrs = latest.crest > self._QRS_CREST and self._height / 2 < latest.height < 2 * self._height
        self._spiky_share += ((is_qrs and not uncaptured) - self._spiky_share) / 4
        # Small but sharp spikes are beats in a lead that has lost its gain, not unanswered P waves.
        spike = latest.crest > SPIKE_CREST and latest.sharpness > 0.75 * self._sharpness
        quiet = latest.height < (self._SMALLEST_SPIKE if spike else self._QUIET) * self._height
        # Artefacts can teach any height, so a complex that the detector also finds is a beat at any size.
        if has_beat and latest.crest > self._QRS_CREST and latest.sharpness > self._QRS_SHARPNESS:
            quiet = False
        if (quiet or uncaptured) and not sensor_fault and self._beats >= self._BEATS_NEEDED:
            since = last_beat if 1 < now - last_beat < 2.5 else now - 1.0 - self._QT_S * uncaptured
            self._quiet_since = since if self._quiet_since > now else self._quiet_since
            share = latest.smooth_height / self._smooth_height if uncaptured else latest.height / self._height
            self._stay_quiet(wave, share, now)
            return
        if self.finding:
            self.finding, self.until = None, now - TICK_S - sensor_fault
        self.pending_since, self._quiet_since, self._jolted = math.inf, math.inf, False
        if has_beat and may_learn and not quiet and not sensor_fault:
            self._learn(latest, noise_level(wave))

    def is_too_small_for_vf(self, latest: Deflection) -> bool:
        return latest.height < self._SMALLEST_VF * self._height

    def is_pause(self, wave: Samples, older: float, newer: float) -> bool:
        """Whether neither a beat nor an amplifier's recovery lies between two ages, in seconds."""
        is_quiet = deflection(wave, older, newer).height < 2 * self._QUIET * self._height
        is_muted = noise_level(wave[: SPAN - round(newer * RATE)]) - self._noise_level < self._MUTED
        swing = self._JOLT / 2 if is_muted else self._JOLT
        return is_quiet and _baseline_range(wave, older, newer) < swing * self._height

    def _is_uncaptured_spike(self, latest: Deflection) -> bool:
        """Whether a pacemaker fired, and the ventricles did not answer."""
        most = min(self._SMOOTH_QRS * latest.height, self._QUIET * self._smooth_height)
        return latest.smooth_height < most and latest.crest > SPIKE_CREST

    def _stay_quiet(self, wave: Samples, share: float, now: float) -> None:
        lasted = now - self._quiet_since
        self.pending_since = self._quiet_since if lasted <= ASYSTOLE_AFTER_JOLT_S + 1 else math.inf
        if self.finding or lasted < self.wait_s - TICK_S / 2:
            return
        # After a jolt an amplifier is saturated for some seconds; a baseline that keeps swinging is motion.
        after_t_wave = min(lasted - TICK_S, ASYSTOLE_S + 1)
        self._jolted = self._jolted or _baseline_range(wave, after_t_wave) > self._JOLT * self._height
        # The line of a stopped heart may be very smooth. One that also drifts is an amplifier's.
        drifts = _baseline_range(wave, 3) > self._DRIFT * self._height
        least = self._LEAST_NOISE_IN_DRIFT if drifts else self._LEAST_NOISE
        least = self._LEAST_NOISE_AFTER_JOLT if self._jolted else least
        if not least < noise_level(wave) - self._noise_level < self._MOST_NOISE:
            self._odd_noise_at = now
        if now - self._odd_noise_at < self._NOISE_HOLD_S:
            return
        if self._jolted and (
            lasted < ASYSTOLE_AFTER_JOLT_S or _baseline_range(wave, 3) > self._MOTION * self._height
        ):
            return
        words = f"no beat for {lasted:.0f} s, and a live baseline at {share:.0%} of the beats' height"
        self.finding = RhythmFinding("asystole", self._quiet_since, 1 - share, words)

    def _learn(self, beat: Deflection, noise: float) -> None:
        self._beats += 1
        share = 1 / min(self._beats, self._MEMORY)
        height = min(beat.height, 2 * self._height) if self._beats > self._BEATS_NEEDED else beat.height
        self._height += share * (height - self._height)
        smooth_height = height * beat.smooth_height / (beat.height + TINY)
        self._smooth_height += share * (smooth_height - self._smooth_height)
        self._sharpness += share * (beat.sharpness - self._sharpness)
        # The first seconds of a trace, or one that was just mended, hold stretches with no noise at all.
        settled = self._beats > self._BEATS_NEEDED
        self._noise_level = (
            self._noise_level + share * min(max(noise - self._noise_level, -1.0), 1.0) if settled else noise
        )


class AsystoleDetector(TraceDetector):
    """One lead shows it, and no other shows beats. Each lead is judged by the size of its own beats."""

    def __init__(self, leads: int) -> None:
        super().__init__()
        self.leads = [QuietLead() for _ in range(leads)]
        self.is_too_small_for_vf = False

    def update(
        self,
        waves: Samples,
        numbers: Sequence[int],
        latest: Deflection,
        now: float,
        reason: str | None,
        last_beat: float,
        may_learn: bool,
    ) -> None:
        """`waves` has the leads with these `numbers`, the one followed first. `latest` is of that one."""
        followed = self.leads[numbers[0]]
        followed.update(waves[0], latest, now, reason, last_beat, may_learn)
        finding, self.pending_since = followed.finding, followed.pending_since
        self.is_too_small_for_vf, is_beating = followed.is_too_small_for_vf(latest), False
        for row in range(1, len(numbers)):
            lead, own = self.leads[numbers[row]], deflection(waves[row])
            lead.update(waves[row], own, now, None, last_beat, may_learn and not reason)
            self.is_too_small_for_vf &= lead.is_too_small_for_vf(own)
            is_beating |= lead.is_beating
            if now - last_beat > AT_THE_END_S or self.finding:
                finding = finding or (None if followed.is_beating else lead.finding)
        if is_beating:
            finding = None
        if self.finding and not finding:
            self.until = max(followed.until, now - TICK_S - 1)
        self.finding = finding and (self.finding or finding)

    def expect_the_end(self) -> None:
        for lead in self.leads:
            lead.wait_s = AT_THE_END_S
