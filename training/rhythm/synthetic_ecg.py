"""New recordings from real waves: one subject's P and QRS-T, another's ventricular beats, invented timing.

All donors of a recording come from one fold, so that cross-validation by subject still holds.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfiltfilt
from scipy.signal.windows import tukey

from ..common.noise import log_uniform
from .artefacts import RATE, band
from .recordings import FOLDS, Recording
from .synthetic_rhythms import SyntheticHeart

PEAK, AFTER = 100, 135
"""The samples of a donated beat before and after its R peak."""

_P_LENGTH, _QRS_END, _KEPT = 60, PEAK + 25, 40


class Donor(NamedTuple):
    """`complexes` are beats without their P waves; `p` ends at the sample `onset` of a complex."""

    complexes: np.ndarray
    p: np.ndarray
    onset: int
    pace: float


def _levelled(waves):
    ends = waves[..., :3].mean(axis=-1), waves[..., -3:].mean(axis=-1)
    return waves - np.linspace(*ends, waves.shape[-1], axis=-1)


def _donor(wave, times, pace, random):
    peaks = np.round(times * RATE).astype(int)
    peaks = random.permutation(peaks[(peaks >= PEAK) & (peaks < len(wave) - AFTER)])[:_KEPT]
    if len(peaks) < 4:
        return None
    beats = wave[peaks[:, None] + np.arange(-PEAK, AFTER)]
    usual = np.median(beats - beats.mean(axis=1, keepdims=True), axis=0)
    slopes = np.abs(np.gradient(usual))[PEAK - 25 : PEAK + 15]
    onset = PEAK - 25 + min(int(np.argmax(slopes > 0.15 * slopes.max())), 20) - 5
    end = min(PEAK + int(0.62 * pace * RATE), PEAK + AFTER)
    complexes = np.zeros_like(beats)
    complexes[:, onset:end] = _levelled(beats[:, onset:end])
    p = _levelled(usual[onset - _P_LENGTH : onset]) * tukey(_P_LENGTH, 0.3)
    return Donor(complexes / np.ptp(usual), p / np.ptp(usual), onset, pace)


def gather_donors(recordings, random):
    """By fold and class, every lead's normal and ventricular beats that have room around them."""
    donors = defaultdict(list)
    high_pass = butter(2, 0.4, "high", fs=RATE, output="sos")
    for recording in recordings:
        times, classes = recording.beats[1:-1], recording.classes[1:-1]
        before, after = np.diff(recording.beats)[:-1], np.diff(recording.beats)[1:]
        normal = (classes == "N") & (before > 0.62) & (after > 0.62) & (recording.rhythm_at(times) == "N")
        ventricular = (classes == "V") & (after > 0.7) & (before > 0.42)
        for wave in sosfiltfilt(high_pass, recording.at_rate(RATE).samples, axis=0).T:
            for label, chosen in (("N", normal), ("V", ventricular)):
                if chosen.any() and (donor := _donor(wave, times[chosen], np.median(after[chosen]), random)):
                    donors[recording.fold, label, recording.duration < 100].append(donor)
    return donors


def _stretched(complexes, factor):
    """Wider or narrower QRS complexes, with the rest moved aside."""
    k = np.arange(PEAK + AFTER) - PEAK
    source = PEAK + k - np.clip(k, -15 * factor, 15 * factor) * (1 - 1 / factor)
    return np.array([np.interp(source, k + PEAK, beat) for beat in complexes])


def _alike(complexes, random):
    """A few beats of one shape, with half of their own noise."""
    seed = complexes[random.integers(len(complexes))]
    nearest = complexes[np.argsort(((complexes - seed) ** 2).sum(axis=1))[: max(len(complexes) // 4, 3)]]
    return (nearest + nearest.mean(axis=0)) / 2


class Synthesiser:
    def __init__(self, donors, fold, random):
        self._donors, self._fold, self._random = donors, fold, random
        host = self._pick("N")
        widening = random.uniform(1.2, 1.8) if random.random() < 0.22 else random.uniform(0.9, 1.1)
        normal = _stretched(_alike(host.complexes, random), widening)
        first, second = self._focus(), self._focus()
        other = _stretched(_alike(self._pick("N").complexes, random), random.uniform(1, 1.5))
        self._complexes = {
            "normal": normal,
            "first": first,
            "second": second,
            "aberrant": 0.5 * (normal + other.mean(axis=0)),
            "blocked": _stretched(_alike(self._pick("N").complexes, random), random.uniform(1.3, 1.9)),
            "fused": 0.55 * normal + 0.45 * first.mean(axis=0),
            "paced": self._with_spike(self._focus()),
        }
        sinus = host.p * log_uniform(random, 0.5, 1.3)
        similarity = random.uniform(-0.8, 1)
        self._p = {"sinus": sinus, "ectopic": similarity * sinus + (1 - abs(similarity)) * self._pick("N").p}
        self._p_end = host.onset - PEAK - round(15 * (widening - 1))
        self._pace = host.pace

    def _pick(self, label):
        choices = self._donors[self._fold, label, label == "N" and self._random.random() < 0.6]
        return choices[self._random.integers(len(choices))]

    def _focus(self):
        """A real ventricular beat, or for variety a stranger's normal one, drawn out."""
        random = self._random
        label, widths = ("V", (0.9, 1.25)) if random.random() < 0.75 else ("N", (1.7, 2.6))
        beats = _stretched(_alike(self._pick(label).complexes, random), random.uniform(*widths))
        return beats / np.ptp(beats.mean(axis=0)) * log_uniform(random, 0.55, 2.2) * random.choice([-1, 1])

    def _with_spike(self, complexes):
        """Widened, after a pacing spike of any size and some overshoot, as filters leave it."""
        random = self._random
        complexes = _stretched(complexes, random.uniform(1, 1.4))
        complexes = (complexes + 3 * complexes.mean(axis=0)) / 4
        slopes = np.abs(np.gradient(complexes.mean(axis=0)))[PEAK - 30 : PEAK + 15]
        at = PEAK - 30 + int(np.argmax(slopes > 0.2 * slopes.max())) - random.integers(0, 7)
        spike = np.array([random.random() / 2, 1, random.uniform(-0.6, 0.5), random.uniform(-0.3, 0.1)])
        complexes[:, at - 1 : at + 3] += (
            spike * log_uniform(random, 0.12, 1.5) * random.choice([-1, 1]) * np.ptp(complexes)
        )
        return complexes

    def compose(self, heart, segments):
        random = self._random
        wave = np.zeros(round((2.5 + sum(beat.rr for _, planned in segments for beat in planned)) * RATE))
        t, beats, rhythms = 0.9, [], []
        for name, planned in segments:
            start, pace = t, np.median([beat.rr for beat in planned])
            for beat in planned:
                t += beat.rr
                self._draw(wave, t, beat, (pace + beat.rr) / 2)
                beats += [(t, beat.label)] if beat.qrs else []
            rhythms.append((start, name))
            segment = wave[round(start * RATE) : round(t * RATE)]
            segment += self._atrial_waves(name, len(segment), heart, planned[-1])
        breath = np.sin(np.arange(len(wave)) / RATE * random.uniform(1, 2))
        wave *= (
            1
            + random.uniform(0, 0.15) * breath
            + random.uniform(0, 0.15) * band(random, len(wave), RATE, 0.01, 0.1, 1)
        )
        wave += log_uniform(random, 0.002, 0.025) * band(
            random, len(wave), RATE, 1, log_uniform(random, 10, 100), 1
        )
        times, classes = map(np.array, zip(*beats, strict=True))
        return Recording("composed", self._fold, RATE, np.float32(wave)[:, None], times, classes, rhythms)

    def _draw(self, wave, t, beat, pace):
        peak = round(t * RATE)
        if beat.p:
            end = peak + self._p_end + (4 if beat.p == "ectopic" else 0) - round(beat.pr_delay * RATE)
            wave[end - _P_LENGTH : end] += self._p[beat.p]
        if beat.qrs:
            choices = self._complexes[beat.qrs]
            k = np.arange(PEAK + 2 * AFTER) + peak - t * RATE
            # The T wave comes sooner in a fast heart.
            source = (
                np.minimum(k, _QRS_END) + np.maximum(k - _QRS_END, 0) * (self._pace / min(pace, 1.4)) ** 0.5
            )
            drawn = np.interp(
                source, np.arange(PEAK + AFTER), choices[self._random.integers(len(choices))], right=0
            )
            wave[peak - PEAK : peak + 2 * AFTER] += drawn

    def _atrial_waves(self, name, length, heart, beat):
        random = self._random
        if name == "P" and not beat.p:
            name = random.choice(["BIII", "BIII", "AFIB", "N"])
        if name == "BIII":
            times = np.cumsum([min(heart.rr(), 0.95) for _ in range(3 * length // RATE)]) - random.random()
            starts = np.isin(np.arange(length), np.round(times * RATE))
            return np.convolve(starts, self._p["sinus"], "same")
        if name not in ("AFIB", "AFL"):
            return 0
        if name == "AFIB":
            hz = random.uniform(5, 8.5)
            return log_uniform(random, 0.005, 0.05) * band(random, length, RATE, 0.75 * hz, 1.25 * hz, 1)
        return log_uniform(random, 0.05, 0.45) * flutter_waves(random, length, heart.flutter_cycle)


def flutter_waves(random, length, cycle_s):
    """Of unit range: a sawtooth as in lead II, or separate waves with a flat line between them as in V1."""
    pace = np.exp(random.uniform(0, 0.004) * band(random, length, RATE, 0.05, 1, 1)) / (cycle_s * RATE)
    phase = 2 * np.pi * (np.cumsum(pace) + random.random())
    if random.random() < 0.4:
        offset = (phase % (2 * np.pi) - np.pi) / (2 * np.pi) * cycle_s / random.uniform(0.014, 0.035)
        waves = np.exp(-0.5 * offset**2) * (1 + random.normal(0, 0.8) * offset)
    else:
        skew = random.choice([0, np.pi])
        waves = sum(
            random.uniform(0.2, 1) ** (k - 1) / k * np.sin(k * phase + random.normal(skew * (k - 1), 0.7))
            for k in (1, 2, 3, 4)
        )
    return (waves - waves.mean()) / np.ptp(waves) * random.choice([-1, 1])


def composed(donors, count, random, seconds=240):
    for number in range(count):
        heart = SyntheticHeart(random)
        yield Synthesiser(donors, number % FOLDS, random).compose(heart, list(heart.segments(seconds)))


def composed_strips(donors, count, random, seconds=11):
    """One rhythm each. First-degree block is labelled only where the host's own PR interval is known."""
    for number in range(count):
        heart, synthesiser = SyntheticHeart(random), Synthesiser(donors, number % FOLDS, random)
        rhythms = (
            (heart.sinus, "N", 2), (heart.first_degree_block, "N", 2.5), (heart.atrial_beats, "N", 1.2),
            (heart.ventricular_beats, "N", 1.2), (heart.exertion, "N", 0.4),
            (heart.fibrillation, "AFIB", 1.5),
            (heart.flutter, "AFL", 3), (heart.svt, "SVTA", 1.3), (heart.second_degree_block, "BII", 1.3),
            (heart.complete_block, "BIII", 1), (heart.paced, "P", 2), (heart.ventricular_runs, "N", 0.3),
            (heart.broad_sinus, "N", 1),
        )  # fmt: skip
        shares = np.array([share for *_, share in rhythms])
        rhythm, name, _ = rhythms[random.choice(len(rhythms), p=shares / shares.sum())]
        strip = synthesiser.compose(heart, [heart.one_rhythm(rhythm, name, seconds)])
        strip.labels = {"av_block_1": rhythm == heart.first_degree_block} if name == "N" else {}
        yield replace(strip, samples=strip.samples[RATE : (seconds + 1) * RATE], rhythms=[(0.0, name)])


def tachycardias(donors, count, random, name, seconds=12):
    """Monomorphic "VT", with complexes as smooth as a failing heart's, or an "SVTA" that may pass for it."""
    for number in range(count):
        heart, synthesiser = SyntheticHeart(random), Synthesiser(donors, number % FOLDS, random)
        rhythm = heart.ventricular_tachycardia if name == "VT" else heart.aberrant_svt
        run = synthesiser.compose(heart, [heart.one_rhythm(rhythm, name, seconds)])
        yield smoothed(run, 7, 40, random) if name == "VT" else run


def smoothed(recording, lowest_hz, highest_hz, random):
    low_pass = butter(2, log_uniform(random, lowest_hz, highest_hz), fs=RATE, output="sos")
    return replace(recording, samples=np.float32(sosfiltfilt(low_pass, recording.samples, axis=0)))


def fibrillation(random, length):
    """Ventricular fibrillation: an oscillation that wanders in rate, size and shape. A slow one is smooth."""

    def wander(hz):
        return band(random, length, RATE, 0.05, hz, 1)

    hz, disorder = log_uniform(random, 2.2, 8.5), random.uniform(0.15, 1)
    phase = 2 * np.pi * np.cumsum(hz * np.exp(0.16 * disorder * wander(hz / 3))) / RATE
    wave = np.sin(phase)
    for k in (2, 3):
        size = random.uniform(0, 0.6 * disorder) / (k - 1) * (1 + 0.5 * wander(0.7))
        wave += size * np.sin(k * phase + random.uniform(0, 7) + 1.5 * disorder * wander(0.7))
    wave *= np.exp(0.45 * disorder * wander(0.8))
    return wave + random.uniform(0, 0.5 * disorder) * band(random, length, RATE, 0.6 * hz, 1.7 * hz)


def _with_waves(strip, make):
    """Each lead gets waves from `make`, which takes their length, in units of the height of its beats."""
    strip = strip.at_rate(RATE)
    seconds = strip.samples[: len(strip.samples) // RATE * RATE].reshape(-1, RATE, strip.samples.shape[1])
    waves = [height * make(len(strip.samples)) for height in np.median(np.ptp(seconds, axis=1), axis=0)]
    return replace(strip, samples=np.float32(strip.samples + np.transpose(waves)))


def with_flutter(strip, random):
    """A real strip of AF, whose beats have no P waves, turned into flutter with a varying block."""
    cycle_s = log_uniform(random, 0.17, 0.28)
    strip = _with_waves(strip, lambda n: log_uniform(random, 0.1, 0.4) * flutter_waves(random, n, cycle_s))
    return replace(strip, rhythms=[(0.0, "AFL")])


def with_tremor(strip, random):
    """Scratching or brushing teeth looks like VF, but the beats go on through it."""
    return _with_waves(strip, lambda length: log_uniform(random, 0.08, 0.3) * fibrillation(random, length))
