"""How much a stretch of samples looks like an ECG, to choose among the columns of a file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

QRS_BAND_HZ = (8.0, 30.0)
WAVE_BAND_HZ = (0.7, 40.0)
ENVELOPE_S = 0.1
WINDOW_S = 2.0  # holds a beat at any rate from 30 bpm
FEWEST_LEVELS = 8  # below this it is a counter or a digital line
SMOOTH_SHARE = 0.03  # a pulse wave or breathing has less of its power in the QRS band
SOUND_FROM_HZ = 20.0
ELECTRICAL_SHARE = 0.6
BEATING = 0.5
SPEEDS = (1, 3, 6)  # of a human's, a rabbit's and a mouse's heart
LEAST_RATE = 100.0
FLAT_SHARE = 0.004  # between the pulses of a trigger line there is less than this of their height
STEP_S = 0.15


def _spectrum(samples: NDArray[Any], rate: float) -> tuple[NDArray[Any], NDArray[Any]] | None:
    known = np.isfinite(samples)
    if known.sum() < rate or len(np.unique(samples[known])) < FEWEST_LEVELS:
        return None
    step = np.median(steps := np.diff(samples[known]))
    if step and np.mean(steps == step) > 0.8:  # a counter, whose turning over would pass for a beat
        return None
    places = np.arange(len(samples))
    values = np.interp(places, places[known], samples[known])
    values -= np.linspace(values[0], values[-1], len(values))  # so that the ends meet
    values /= np.abs(values).max() or 1.0
    return np.fft.rfftfreq(len(values), 1 / rate), np.fft.rfft(values)


def _power(hertz: NDArray[Any], spectrum: NDArray[Any], band: tuple[float, float]) -> float:
    return float(np.sum(np.abs(spectrum[(hertz >= band[0]) & (hertz < band[1])]) ** 2))


def ecg_score(samples: NDArray[Any], rate: float) -> float:
    """From 0 to 1: bursts in the QRS band that stand clear of what lies between, in every few seconds."""
    return max(_score(samples, rate / speed) for speed in SPEEDS if speed == 1 or rate / speed >= LEAST_RATE)


def _score(samples: NDArray[Any], rate: float) -> float:
    if (found := _spectrum(samples, rate)) is None or _is_pulse_train(samples):
        return 0.0
    hertz, spectrum = found
    inside = (hertz >= QRS_BAND_HZ[0]) & (hertz < QRS_BAND_HZ[1])
    energy = np.cumsum(np.fft.irfft(spectrum * inside, len(samples)) ** 2)
    width = max(round(ENVELOPE_S * rate), 1)
    envelope = np.sqrt(np.maximum(energy[width:] - energy[:-width], 0))
    windows = np.array_split(envelope, max(int(len(envelope) / (WINDOW_S * rate)), 1))
    low, middle = np.percentile([window.max() for window in windows], [25, 50])
    if low <= 0:
        return 0.0
    # Noise alone reaches about three times its lower quartile.
    contrast = low / max(float(np.percentile(envelope, 25)), low / 100)
    clear = np.clip(np.log(contrast / 2.5) / np.log(8), 0, 1)
    share = _power(hertz, spectrum, QRS_BAND_HZ) / (_power(hertz, spectrum, WAVE_BAND_HZ) or 1.0)
    starts = np.cumsum([0, *map(len, windows[:-1])])
    peaks = starts + [window.argmax() for window in windows] + width // 2
    returning = np.clip((0.85 - _step_share(samples, peaks, round(STEP_S * rate))) / 0.25, 0, 1)
    return float(clear * (low / middle) * min(share / SMOOTH_SHARE, 1.0) * returning)


def _is_pulse_train(samples: NDArray[Any]) -> bool:
    """A heart leaves P and T waves, or at least noise, between its beats."""
    lowest, low, high, highest = np.nanpercentile(samples, [0.2, 20, 80, 99.8])
    return bool(high - low < FLAT_SHARE * (highest - lowest))


def _step_share(samples: NDArray[Any], peaks: NDArray[Any], reach: int) -> float:
    """How much of a burst's height stays as a change of level: all of an edge's, and little of a beat's."""
    shares = []
    for peak in peaks:
        around = samples[max(peak - reach, 0) : peak + reach + 1]
        if np.isfinite(around).all() and (height := np.ptp(around)) > 0:
            side = max(len(around) // 4, 1)
            shares.append(abs(np.median(around[:side]) - np.median(around[-side:])) / height)
    return float(np.median(shares)) if shares else 0.0


def is_electrical(samples: NDArray[Any], rate: float) -> bool:
    """Whether an audio track holds an ECG: unlike heart sounds, its beats lie mostly below hearing."""
    if (found := _spectrum(samples, rate)) is None:
        return False
    below = _power(*found, (QRS_BAND_HZ[0], SOUND_FROM_HZ))
    hum = sum(_power(*found, (mains - 1, mains + 1)) for mains in (50, 60))
    above = _power(*found, (SOUND_FROM_HZ, rate)) - hum
    return below > ELECTRICAL_SHARE * (below + above) and ecg_score(samples, rate) > BEATING
