"""What electrodes pick up besides the heart."""

from dataclasses import replace

import numpy as np

from ..common import noise
from ..common.noise import log_uniform

RATE = 250


def band(random, length, rate, low, high, order=2):
    return noise.band(random.standard_normal(length), rate, low, min(high, 0.45 * rate), order)


class Artefacts:
    def __init__(self, data, random):
        """Only the part of the real noise is learned that the stress test is not scored on."""
        self._motion, self._muscle = (
            noise.recorded(data, name, cross_validating=True) for name in ("em", "ma")
        )
        self._random = random

    def motion(self, length, rate):
        return self._recorded(self._motion, length, rate)

    def _recorded(self, bank, length, rate):
        random = self._random
        step = noise.RATE / rate * random.uniform(0.7, 1.4)
        places = (random.uniform(0, len(bank)) + step * np.arange(length)) % (len(bank) - 1)
        before, share = places.astype(int), places % 1
        return (bank[before] * (1 - share) + bank[before + 1] * share) * random.choice([-1, 1])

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
        added = 0.5 * self.motion(length, rate) * self.bursts(length, rate, random.uniform(0.3, 0.7))
        added += 0.15 * band(random, length, rate, 8, 90, 1) * self.bursts(length, rate, 0.35)
        added += 0.4 * band(random, length, rate, 0.1, 0.6)
        return replace(recording, samples=recording.samples + np.float32(strength * height * added)[:, None])

    def interrupt(self, recording):
        """Every other half minute a stray signal of any size is added, or takes the place of the heart."""
        random, recording = self._random, recording.at_rate(RATE)
        wave, heard = recording.samples[:, 0].copy(), np.ones(len(recording.beats), bool)
        length, height = 30 * RATE, np.ptp(wave[: 3 * RATE])
        for start in range(length, len(wave) - length, 2 * length):
            if random.random() < 0.6:
                wave[start : start + length] = wave[start]
                heard &= np.abs(recording.beats * RATE - start - length / 2) > length / 2
            stray = self.alone(length)
            wave[start : start + length] += height * log_uniform(random, 0.1, 2) * stray / stray.std()
        beats, classes = recording.beats[heard], recording.classes[heard]
        return replace(recording, name="interrupted", samples=wave[:, None], beats=beats, classes=classes)

    def alone(self, length):
        """Samples at `RATE` with no heart in them."""
        return self._stray(length) + log_uniform(self._random, 0.001, 1) * self._stray(length)

    def _stray(self, length):
        random, t = self._random, np.arange(length) / RATE
        match random.integers(13):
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
            case 8:
                return self._recorded(self._muscle, length, RATE)
            case 9 | 10:
                return noise.brain_waves(random, length, RATE)
            case 11:
                return noise.breathing(random, length, RATE)
            case _:
                return np.clip(3 * band(random, length, RATE, 0.1, log_uniform(random, 0.5, 4)), -1, 1)
