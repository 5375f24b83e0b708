"""Real and made-up noise, at any rate. Each piece has unit power."""

import numpy as np
import wfdb
from scipy import signal

RATE = 360
HELD_OUT_FROM_S = 1000
"""Cross-validation learns the real noise before this time, and is scored on the stress test after it."""


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def band(white, rate, low, high, order=2):
    sections = signal.butter(order, [low, min(high, 0.49 * rate)], "band", fs=rate, output="sos")
    noise = signal.sosfilt(sections, white)
    return noise / noise.std()


def recorded(data, name, cross_validating):
    """Both channels of `em` (electrode motion), `ma` (muscle) or `bw` (wander), end to end, at `RATE`."""
    end = HELD_OUT_FROM_S * RATE if cross_validating else None
    channels = wfdb.rdrecord(str(data / "noise" / name), sampto=end).p_signal.T
    channels = signal.sosfiltfilt(signal.butter(1, 0.3, "high", fs=RATE, output="sos"), channels)
    return (channels / channels.std(axis=1, keepdims=True)).ravel().astype(np.float32)


def brain_waves(random, size, rate):
    """Like an EEG: a background that falls with frequency, a rhythm that waxes and wanes, and blinks."""
    hz = np.fft.rfftfreq(size, 1 / rate)
    background = np.maximum(hz, 0.5) ** -random.uniform(0.4, 1.2)
    peak = random.uniform(7.5, 13)
    rhythm = np.exp(-0.5 * ((hz - peak) / random.uniform(0.4, 1.5)) ** 2)
    gains = background / np.linalg.norm(background) + log_uniform(random, 0.1, 2) * rhythm / np.linalg.norm(
        rhythm
    )
    waves = np.fft.irfft(np.fft.rfft(random.normal(size=size)) * gains, size)
    blinks = random.random(size) < random.choice([0, 0.3]) / rate
    blink = np.hanning(round(random.uniform(0.25, 0.5) * rate)) * random.uniform(2, 8)
    waves = waves / waves.std() + np.convolve(blinks, blink)[:size]
    return waves / waves.std()


def breathing(random, size, rate):
    """Like a belt or an airflow sensor: slow waves, with corners where the breath turns."""
    knots = np.cumsum(log_uniform(random, 0.5, 3) * random.lognormal(0, 0.25, int(4 * size / rate) + 4)) - 3
    phase = np.interp(np.arange(size) / rate, knots, np.arange(len(knots)))
    depth = np.interp(phase, np.arange(len(knots)), random.lognormal(0, 0.3, len(knots)))
    wave = np.sin(np.pi * phase)
    wave = depth * np.sign(wave) * np.abs(wave) ** log_uniform(random, 0.4, 2)
    wave = np.maximum(wave, random.choice([-9, -9, 0])) + log_uniform(random, 1e-4, 0.03) * random.normal(
        size=size
    )
    return wave / (wave.std() or 1)
