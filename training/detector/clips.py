"""Random clips to learn from: a heart, reshaped, in noise, through a sensor that sometimes fails."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from cardiobus.heart.detectors.scoring import outside

from ..common.noise import band, brain_waves, breathing, log_uniform
from .corpus import RATE
from .synthetic import draw

_BANK = 600 * RATE


@dataclass
class Clip:
    samples: np.ndarray
    rate: float
    beats: np.ndarray
    unscored: list[tuple[float, float]]
    speed: float = 1.0

    @property
    def times(self):
        return np.arange(len(self.samples)) / self.rate

    @property
    def seconds(self):
        return len(self.samples) / self.rate

    def extend(self, other, gain):
        seam = self.seconds
        self.unscored = [(a, min(b, seam)) for a, b in self.unscored]
        self.unscored += [(seam + max(a, 0), seam + b) for a, b in other.unscored]
        if np.any(np.abs(np.r_[self.beats - seam, other.beats]) < 0.08):
            self.unscored.append((seam - 0.15, seam + 0.15))
        self.beats = np.r_[self.beats[self.beats < seam], seam + other.beats[other.beats > 0]]
        self.samples = np.r_[self.samples, gain * other.samples]

    def replace(self, start, end, samples):
        """No beat is to be found in the stretch, and those on its edges count neither way."""
        self.samples[round(start * self.rate) : round(end * self.rate)] = samples
        self.beats = self.beats[outside(self.beats, [(start, end)])]
        for edge in (start, end):
            if np.any(np.abs(self.beats - edge) < 0.06):
                self.unscored.append((edge - 0.15, edge + 0.15))


class Clips:
    def __init__(self, corpus, random):
        self.corpus, self.random = corpus, random
        white = random.normal(size=_BANK)
        self.muscle = [band(white, RATE, *hz) for hz in ((5, 170), (20, 120), (10, 45), (0.5, 175))]
        self.slow = [
            band(white, RATE, *hz, order=1) for hz in ((0.5, 4), (1, 10), (3, 15), (5, 25), (0.1, 1))
        ]
        self.slow += [
            band(white * np.exp(0.8 * band(white[::-1], RATE, 0.3, 2)), RATE, 1, high) for high in (8, 20)
        ]
        self.oscillations = [band(white, RATE, *hz) for hz in ((4.5, 5.5), (3.5, 6.5))]
        self.oscillations += [wave + 0.15 * wave**2 for wave in self.oscillations]
        self.coloured = [_coloured(white, exponent) for exponent in (0.5, 0.75, 1)]
        self.wander = band(white, RATE, 0.05, 0.5)

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def next(self):
        seconds = self.random.uniform(6, 15) if self.chance(0.3) else self.random.uniform(40, 90)
        if self.chance(0.09):
            return self.sense(self.empty(min(seconds, 40)))
        clip = self.heart(seconds)
        if self.chance(0.25):
            # Beats of a new shape, perhaps after a time without any, must not be locked out.
            if self.chance(0.7):
                clip.extend(self.empty(log_uniform(self.random, 1, 20)), log_uniform(self.random, 0.005, 0.6))
            clip.extend(self.heart(self.random.uniform(8, 25)), log_uniform(self.random, 0.25, 3))
        self.add_trouble(clip)
        return self.sense(clip)

    def empty(self, seconds):
        return Clip(self.no_heart(round(seconds * RATE)), RATE, np.empty(0), [])

    def heart(self, seconds):
        source = self.random.choice(
            ["mitdb", "qtdb", "svdb", "ludb", "drawn"], p=[0.36, 0.14, 0.17, 0.17, 0.16]
        )
        ecg = draw(self.random, seconds) if source == "drawn" else self.pick(getattr(self.corpus, source))
        clip = self.cut(ecg, seconds, reshape=source != "drawn" and self.chance(0.7))
        if source != "drawn" and self.chance(0.2):
            self.speed_up(clip)
        elif self.chance(0.07):
            self.add_pacing_spikes(clip)
        if self.chance(0.8 if source == "drawn" else 0.9):
            self.add_noise(clip)
        return clip

    def cut(self, ecg, seconds, reshape):
        random, reference, size = self.random, ecg.reference, round(seconds * RATE)
        start = random.integers(max(1, ecg.leads.shape[1] - size))
        if not reference.normal.all() and self.chance(0.5):
            ectopic = self.pick(reference.times[~reference.normal])
            start = max(0, round(ectopic * RATE) - size * 2 // 3)
        mix = np.eye(len(ecg.leads))[0] if self.chance(0.55) else random.normal(size=len(ecg.leads))
        samples = (mix / np.linalg.norm(mix)) @ ecg.leads[:, start : start + size]
        times = reference.times - start / RATE
        within = (times > -0.2) & (times < len(samples) / RATE + 0.2)
        unscored = [(a - start / RATE, b - start / RATE) for a, b in reference.unscored]
        clip = Clip(samples, RATE, times[within], unscored)
        if reshape and len(clip.beats) > 2 and np.diff(clip.beats).min() > 0.22:
            self.rescale_waves(clip, reference.normal[within])
            self.warp(clip)
        return clip

    def speed_up(self, clip):
        """The whole ECG played faster, up to 310 bpm: narrow complexes, as infants and small animals have."""
        if len(clip.beats) < 3:
            return
        intervals = np.diff(clip.beats)
        fastest = min(np.median(intervals) / 0.193, intervals.min() / 0.175, 4.5)
        clip.speed = speed = max(fastest * self.random.uniform(0.5, 1), 1)
        smooth = np.convolve(clip.samples, [0.25, 0.5, 0.25], "same")
        clip.samples = np.interp(np.arange(0, clip.seconds, speed / RATE), clip.times, smooth)
        clip.beats, clip.unscored = clip.beats / speed, [(a / speed, b / speed) for a, b in clip.unscored]

    def add_pacing_spikes(self, clip):
        """Before the P waves or the complexes. Never alone: a very narrow complex looks the same."""
        random, paced = self.random, clip.beats[np.diff(clip.beats, prepend=-np.inf) > 0.5]
        paced = paced[np.cumsum(random.random(len(paced)) < self.pick([0, 0.1])) % 2 == 0]
        atrial, ventricular = paced - random.uniform(0.14, 0.36), paced - random.uniform(0.03, 0.08)
        times = self.pick([atrial, atrial, np.r_[atrial, ventricular], ventricular])
        lags = np.arange(-14, 15)
        ringing = np.sinc(lags * random.uniform(0.4, 1)) * np.hanning(len(lags))
        spike = ringing - random.uniform(0, 0.8) * np.roll(ringing, random.integers(1, 4))
        train = np.isin(np.arange(len(clip.samples)), np.round(times * RATE))
        clip.samples += self.pick([-1, 1]) * log_uniform(random, 0.3, 4) * np.convolve(train, spike, "same")

    def rescale_waves(self, clip, normal):
        """Makes P or T waves taller, resizes ectopic beats, or blocks beats and leaves their P waves."""
        random, beats = self.random, clip.beats
        p_wave, qrs, t_wave, rest = np.ones((4, len(beats)))
        if self.chance(0.25):
            p_wave[normal] = random.uniform(1.5, 4)
        if self.chance(0.2):
            t_wave[normal] = rest[normal] = random.uniform(1.3, 2.5)
        if self.chance(0.3):
            qrs[~normal] = t_wave[~normal] = log_uniform(random, 0.5, 3)
        if self.chance(0.2):
            first = random.integers(len(beats))
            blocked = random.random(len(beats)) < 0.1
            blocked[first : first + self.pick([1, 3, 8, 20])] = True
            blocked &= np.diff(beats, append=np.inf) > 0.55
            qrs[blocked] = t_wave[blocked] = 0
            clip.beats = beats[~blocked]
        room = np.minimum(np.diff(beats, append=np.inf) - 0.1, 0.6)
        lead_in = np.minimum(np.diff(beats, prepend=-np.inf) - 0.1 - np.r_[0, room[:-1]], 0.25)
        before = -0.1 - lead_in[:, None] * [1, 0.7, 0]
        knots = (
            beats[:, None]
            + np.c_[before, np.full(len(beats), -0.07), room[:, None] * [0.15, 0.3, 0.75, 0.99]]
        )
        p_wave[lead_in < 0.05] = 1
        gains = np.c_[rest, p_wave, p_wave, qrs, qrs, t_wave, t_wave, rest]
        clip.samples *= np.interp(clip.times, knots.ravel(), gains.ravel())

    def warp(self, clip):
        """Stretches the complexes by one factor and the time between them by others."""
        random = self.random
        inner = (clip.beats[:, None] + [-0.1, 0.11]).ravel()
        knots = np.r_[-1, inner, clip.seconds + 1]
        factors = np.full(len(knots) - 1, log_uniform(random, 0.75, 1.3))
        if self.chance(0.08):
            factors[1::2] = random.uniform(0.3, 0.75)
        factors[::2] *= log_uniform(random, 0.6, 1.4) * np.exp(
            self.pick([0, 0, 0.25]) * random.normal(size=len(clip.beats) + 1)
        )
        warped = np.r_[0, np.cumsum(np.diff(knots) * factors)]
        warped -= np.interp(0, knots, warped)
        times = np.arange(0, np.interp(clip.seconds, knots, warped), 1 / RATE)
        clip.samples = np.interp(np.interp(times, warped, knots), clip.times, clip.samples)
        clip.beats = np.interp(clip.beats, knots, warped)
        clip.unscored = [tuple(np.interp(span, knots, warped)) for span in clip.unscored]

    def piece(self, bank, size, stretch=None):
        needed = int(size * (stretch or 1)) + 2
        start = self.random.integers(max(1, len(bank) - needed))
        piece = np.resize(bank[start : start + needed], needed)
        return np.interp(np.arange(size) * stretch, np.arange(needed), piece) if stretch else piece[:size]

    def bursts(self, clip):
        """An envelope that is on all the time, or comes and goes."""
        if self.chance(0.4):
            return 1.0
        knots = np.cumsum(self.random.exponential(log_uniform(self.random, 0.4, 8), 300)) - 1
        return np.interp(clip.times, knots, self.random.random(300) * 1.5 * (self.random.random(300) < 0.4))

    def motion(self, size):
        bank = self.corpus.motion[:: self.pick([1, 1, -1])]
        return self.piece(bank, size, log_uniform(self.random, 0.75, 1.4)) * self.pick([-1, 1])

    def add_noise(self, clip):
        random, size = self.random, len(clip.samples)
        for probability, low, high, make in (
            (0.85, 0.001, 0.02, lambda: self.piece(self.pick(self.muscle), size)),
            (0.5, 0.02, 0.6, lambda: self.piece(self.wander, size)),
            (0.36, 0.1, 0.6, lambda: self.motion(size) * self.bursts(clip)),
            (0.12, 0.03, 0.35, lambda: self.piece(self.corpus.muscle, size) * self.bursts(clip)),
            (0.1, 0.05, 0.6, lambda: self.piece(self.corpus.wander, size)),
            (0.12, 0.02, 0.22, lambda: self.piece(self.pick(self.muscle), size) * self.bursts(clip)),
            (0.14, 0.02, 0.25, lambda: self.piece(self.pick(self.slow), size) * self.bursts(clip)),
            (0.06, 0.02, 0.3, lambda: self.piece(self.pick(self.coloured), size)),
            (0.08, 0.02, 2.0, lambda: self.hum(size)),
        ):
            if self.chance(probability):
                clip.samples += log_uniform(random, low, high) * make()

    def hum(self, size):
        hz = self.pick([50, 60]) + self.random.normal(0, 0.1)
        return np.sin(2 * np.pi * hz / RATE * np.arange(size) + self.random.uniform(0, 7))

    def artefact(self):
        """A pop that decays, a spike, a pulse or a knock."""
        times = np.arange(2 * RATE) / RATE
        match self.random.integers(4):
            case 0:
                rise, decay = log_uniform(self.random, 0.001, 0.03), log_uniform(self.random, 0.06, 0.4)
                return (1 - np.exp(-(times + 0.003) / rise)) * np.exp(-times / decay)
            case 1:
                return 1.0 * (times < self.random.uniform(0.001, 0.007))
            case 2:
                return 1.0 * (times < log_uniform(self.random, 0.08, 2))
        return self.motion(len(times)) * np.exp(-(((times - 0.6) / self.random.uniform(0.08, 0.3)) ** 2))

    def add_trouble(self, clip):
        random = self.random
        if self.chance(0.12):
            largest = self.pick([1, 3, 100])
            for at in random.integers(len(clip.samples), size=random.integers(1, 2 + clip.seconds // 6)):
                wave = self.pick([-1, 1]) * log_uniform(random, 0.3, largest) * self.artefact()
                clip.samples[at : at + len(wave)] += wave[: len(clip.samples) - at]
        if self.chance(0.12):
            changes = np.sort(random.uniform(0, clip.seconds, 3))
            clip.samples *= (12 ** random.random(4).round(self.pick([0, 2])))[
                np.searchsorted(changes, clip.times)
            ]
        if self.chance(0.1):
            first = random.integers(len(clip.samples)) if self.chance(0.75) else 0
            size = min(round(log_uniform(random, 0.5, 30) * RATE), len(clip.samples) - first)
            flat = self.pick([0, clip.samples[first], random.normal(0, 5)])
            filling = flat if self.chance(0.4) else log_uniform(random, 0.003, 0.6) * self.no_heart(size)
            clip.replace(first / RATE, (first + size) / RATE, filling)

    def no_heart(self, size):
        random = self.random
        match random.integers(17):
            case 0 | 1:
                return self.piece(self.pick(self.muscle), size)
            case 2:
                return self.piece(self.pick(self.slow), size)
            case 3:
                return self.motion(size)
            case 4:
                return self.hum(size) + log_uniform(random, 1e-5, 0.3) * random.normal(size=size)
            case 5:
                wave = np.sin(np.arange(size) * 2 * np.pi / RATE * log_uniform(random, 0.2, 2.5))
                wave = self.pick([wave, self.piece(self.wander, size), self.piece(self.slow[0], size)])
                return np.clip(wave * log_uniform(random, 1, 1000), -1, 1)
            case 6:
                return np.round(
                    self.piece(self.wander, size) * self.pick([0, 3])
                    + random.normal(0, random.uniform(0.2, 1), size)
                )
            case 11:
                return brain_waves(random, size, RATE)
            case 12:
                return breathing(random, size, RATE)
            case 13:
                return self.piece(self.corpus.muscle, size)
            case 14 | 15:
                return self.piece(self.pick(self.oscillations), size, log_uniform(random, 0.8, 1.4))
            case 7 | 8:
                return self.piece(self.pick(self.coloured), size, random.uniform(0.7, 2))
        return self.piece(self.pick(self.corpus.fibrillation), size, log_uniform(random, 0.9, 1.2))

    def sense(self, clip):
        """The band, range and rate of some sensor."""
        random = self.random
        if self.chance(0.15):
            clip.samples = signal.lfilter(
                *signal.butter(1, log_uniform(random, 0.5, 7), "high", fs=RATE), clip.samples
            )
        if self.chance(0.2):
            corner = random.uniform(18, 45)
            clip.samples = signal.lfilter(*signal.butter(2, corner, fs=RATE), clip.samples)
            clip.beats = clip.beats + 0.225 / corner
        if self.chance(0.04):
            clip.samples = clip.samples.clip(
                *np.percentile(clip.samples[::7], [random.uniform(0, 3), random.uniform(97, 100)])
            )
        if self.chance(0.3):
            rate = self.pick([100, 128, 130.6, 250, 250, 300] if clip.speed < 2 else [250, 300])
            clip.samples, clip.rate = (
                np.interp(np.arange(0, clip.seconds, 1 / rate), clip.times, clip.samples),
                rate,
            )
        return clip


def _coloured(noise, exponent):
    """Pink noise for 0.5, brown for 1."""
    hz = np.fft.rfftfreq(len(noise), 1 / RATE)
    coloured = np.fft.irfft(np.fft.rfft(noise) / np.maximum(hz, 0.3) ** exponent)
    return coloured / coloured.std()
