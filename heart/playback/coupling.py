"""Undoing the capacitor in a sound output before it acts.

The output is a high-pass filter, s / (s + w), so its inverse adds w times the integral of the signal.
The integral of a wandering baseline has no bound; the baseline is therefore taken out first, by a
symmetric filter, which unlike a causal one does not tilt the ST segment.
"""

import math

import numpy as np
from scipy import signal

from ..signal import Floats

BASELINE_S = 2.5  # the deviation of a Gaussian that passes half at 0.075 Hz
REACH_S = 5 * BASELINE_S

CALIBRATION_S = 4.0
PULSE_S = (1.0, 1.2)
RECOVERY_S = (1.7, 3.7)


def precompensated(values: Floats, rate: float, corner_hz: float) -> Floats:
    """What to play for these columns to come out. It is right from `REACH_S` inside the ends."""
    half = math.ceil(REACH_S * rate)
    baseline = signal.windows.gaussian(2 * half + 1, BASELINE_S * rate)
    detail = signal.unit_impulse(len(baseline), "mid") - baseline / baseline.sum()
    kernel = _with_integral(detail, rate, corner_hz)
    return np.asarray(signal.oaconvolve(values, kernel[:, None], "same", axes=0))


def calibration(rate: float, corner_hz: float | None) -> Floats:
    """A pulse of 1 mV for 200 ms, with quiet on both sides."""
    t = np.arange(round(CALIBRATION_S * rate)) / rate
    pulse = ((t >= PULSE_S[0]) & (t < PULSE_S[1])).astype(np.float64)
    if corner_hz is None:
        return pulse
    # The capacitor must give back the charge of the pulse: a slow, shallow dip well after it.
    dip = np.sin(np.pi * np.clip((t - RECOVERY_S[0]) / (RECOVERY_S[1] - RECOVERY_S[0]), 0, 1)) ** 2
    return _with_integral(pulse - dip * pulse.sum() / dip.sum(), rate, corner_hz)


def _with_integral(values: Floats, rate: float, corner_hz: float) -> Floats:
    return np.asarray(values + 2 * np.pi * corner_hz * (np.cumsum(values) - values / 2) / rate)
