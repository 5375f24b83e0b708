"""What electrodes pick up besides the heart."""

from dataclasses import replace

import numpy as np
import wfdb
from recordings import FOLDS, Recording
from scipy.signal import butter, sosfilt

RATE = 250


def band(random, length, rate, low, high, order=2):
    """Gaussian noise of unit size in a band."""
    sections = butter(order, [low, min(high, 0.45 * rate)], "band", fs=rate, output="sos")
    noise = sosfilt(sections, random.standard_normal(length))
    return noise / noise.std()


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


class Artefacts:
    """The real electrode motion is what the noise stress test added to record 118, at other speeds."""

    def __init__(self, data, random):
        noisy, clean = (
            wfdb.rdrecord(str(data / name)).p_signal[:, 0] for name in ("nstdb/118e00", "mitdb/118")
        )
        added = (noisy - clean)[300 * 360 : 1740 * 360].reshape(-1, 120 * 360)[::2]
        motion = (added - added.mean(axis=1, keepdims=True)).ravel()
        self._motion, self._random = motion / motion.std(), random

    def motion(self, length, rate):
        random = self._random
        steps = random.uniform(0, len(self._motion)) + np.arange(length) * 360 / rate * random.uniform(
            0.7, 1.4
        )
        samples = np.interp(steps % len(self._motion), np.arange(len(self._motion)), self._motion)
        return samples * random.choice([-1, 1])

    def bursts(self, length, rate, share):
        """An envelope that is on for a share of the time, for some seconds at a go."""
        knots = self._random.random(int(length / rate / 4) + 2)
        return np.clip(
            10 * (share - np.interp(np.arange(length) / rate / 4, np.arange(len(knots)), knots)), 0, 1
        )

    def spoil(self, recording, strength):
        """Add wander, muscle noise and motion. At a strength of 1 the motion is as tall as the beats."""
        random, length, rate = self._random, len(recording.samples), recording.rate
        seconds = recording.samples[: int(length // int(2 * rate)) * int(2 * rate), 0].reshape(
            -1, int(2 * rate)
        )
        height = np.median(np.ptp(seconds, axis=1))
        noise = 0.5 * self.motion(length, rate) * self.bursts(length, rate, random.uniform(0.3, 0.7))
        noise += 0.15 * band(random, length, rate, 8, 90, 1) * self.bursts(length, rate, 0.35)
        noise += 0.4 * band(random, length, rate, 0.1, 0.6)
        return replace(recording, samples=recording.samples + np.float32(strength * height * noise)[:, None])

    def interrupt(self, recording):
        """Every other half minute a stray signal of any size is added, or takes the place of the heart."""
        random, recording = self._random, recording.at_rate(RATE)
        wave, heard = recording.samples[:, 0].copy(), np.ones(len(recording.beats), bool)
        length, height = 30 * RATE, np.ptp(wave[: 3 * RATE])
        for start in range(length, len(wave) - length, 2 * length):
            if random.random() < 0.6:
                wave[start : start + length] = wave[start]
                heard &= np.abs(recording.beats * RATE - start - length / 2) > length / 2
            stray = self._stray(length) + log_uniform(random, 0.001, 1) * self._stray(length)
            wave[start : start + length] += height * log_uniform(random, 0.1, 2) * stray / stray.std()
        beats, classes = recording.beats[heard], recording.classes[heard]
        return replace(recording, name="interrupted", samples=wave[:, None], beats=beats, classes=classes)

    def alone(self, count, seconds=30):
        """Recordings with no heart in them."""
        for number in range(count):
            length = seconds * RATE
            samples = self._stray(length) + log_uniform(self._random, 0.001, 1) * self._stray(length)
            yield Recording(
                "artefact", number % FOLDS, RATE, np.float32(samples)[:, None], rhythms=[(0.0, "NONE")]
            )

    def _stray(self, length):
        random, t = self._random, np.arange(length) / RATE
        match random.integers(9):
            case 0 | 1:
                return self.motion(length, RATE)
            case 2:
                return band(random, length, RATE, log_uniform(random, 0.05, 8), random.uniform(20, 120), 1)
            case 3 | 4:
                order = random.integers(1, 4)
                return band(
                    random, length, RATE, log_uniform(random, 0.1, 1), log_uniform(random, 1.5, 15), order
                )
            case 5:
                return np.cumsum(random.standard_normal(length)) / 20
            case 6:
                pops = random.standard_normal(length) * (
                    random.random(length) < log_uniform(random, 0.1, 5) / RATE
                )
                return np.cumsum(pops)
            case 7:
                return np.sin(2 * np.pi * random.choice([50, 60, 16.7, log_uniform(random, 0.1, 1.5)]) * t)
            case _:
                return np.clip(3 * band(random, length, RATE, 0.1, log_uniform(random, 0.5, 4)), -1, 1)
