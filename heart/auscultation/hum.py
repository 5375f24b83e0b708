"""Mains hum, fitted and subtracted a second at a time. A notch would ring into systole like a murmur."""

import numpy as np

from ..signal import Samples

_LINES_HZ = np.array([50, 100, 150, 200, 250, 60, 120, 180, 240, 300])
_BESIDE_HZ = np.array([-8, -7, -6, -5, -4, -3, -2, 2, 3, 4, 5, 6, 7, 8])
_PROMINENCE = 2.0  # of a line's amplitude over the strongest of its neighbours
_FEWEST_S = 0.1


def hum_lines(second: Samples) -> list[int]:
    """The frequencies that hum in exactly one second of sound; as a rule, none."""
    spectrum = np.abs(np.fft.rfft(np.nan_to_num(second.astype(np.float64))))
    beside = spectrum[_LINES_HZ[:, None] + _BESIDE_HZ].max(axis=1)
    return [int(hz) for hz in _LINES_HZ[spectrum[_LINES_HZ] > _PROMINENCE * beside]]


def without_hum(sound: Samples, rate: int, lines: list[int]) -> Samples:
    present = np.isfinite(sound)
    if not lines or present.sum() < _FEWEST_S * rate:
        return sound
    t = np.arange(len(sound))[:, None] / rate
    steady = np.hstack((np.sin(2 * np.pi * t * lines), np.cos(2 * np.pi * t * lines)))
    waves = np.hstack((steady, steady * t))  # the second half follows mains that are a little off
    shares = np.linalg.lstsq(waves[present], sound[present] - sound[present].mean(), rcond=1e-3)[0]
    return np.asarray(sound - waves @ shares, np.float32)
