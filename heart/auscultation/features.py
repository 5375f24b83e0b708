"""The classifier's features: the spectrum of a recording's typical cycle, and its timing."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..signal import Samples
from .spectrogram import CENTRES_HZ

_SLICES = (3, 6, 3, 6)  # of S1, systole, S2 and diastole
_FIRST, _SYSTOLE, _SECOND, _QUIET = slice(0, 3), slice(3, 8), slice(9, 12), slice(13, 17)
_PARTS = ((0, 2), (2, 4), (3, 6), (6, 9), (9, 12), (12, 14))  # from early S1 to early diastole
_SOUND_BANDS = slice(1, 7)  # the bands from 23 to 165 Hz
_MURMUR = slice(4, None)  # from 70 Hz up
_SOFT_MURMUR = slice(4, 9)  # 70 to 275 Hz
_ABOVE_THE_SOUNDS = slice(5, None)  # from 100 Hz up, where the tail of S1 has died away
_MID_SYSTOLE = slice(4, 7)
_INAUDIBLE = 5.0  # bels under the heart sounds


class CycleFeatures(NamedTuple):
    contrast: Samples  # of each part of the cycle with diastole, in which a stethoscope's tone cancels
    murmur: Samples  # the same for systole, in more detail
    timbre: Samples  # of S1, S2 and diastole
    steadiness: Samples  # the timing, and how it and the spectrum vary between cycles


def describe(frames: Samples, edges: NDArray[np.float64]) -> Samples:
    """The mean of each band in each slice of a cycle. `edges` are those of its four states, in frames."""
    cuts = np.interp(np.arange(sum(_SLICES) + 1), np.cumsum((0, *_SLICES)), edges)[:, None]
    cover = np.diff(np.clip(cuts - np.arange(len(frames)) + 0.5, 0, 1), axis=0)
    used = cover.any(axis=0)
    with np.errstate(invalid="ignore"):
        means: Samples = (cover[:, used] @ frames[used] / cover.sum(axis=1, keepdims=True)).astype(np.float32)
    return means


def _typical(cycles: Samples) -> Samples:
    """A trimmed mean that drops more of the loud, since a cough or a rub only ever adds."""
    count = len(cycles)
    mean: Samples = np.sort(cycles, axis=0)[count // 10 : count - count // 4].mean(axis=0)
    return mean


def features(timings: Samples, cycles: Samples) -> CycleFeatures:
    """The features of a recording. `cycles` is indexed by cycle, slice and band."""
    usual = _typical(cycles)
    parts = np.array([usual[a:b].mean(axis=0) for a, b in _PARTS]) - usual[_QUIET].mean(axis=0)
    excess = cycles[:, _SYSTOLE].mean(axis=1) - cycles[:, _QUIET].mean(axis=1)
    constancy = np.median(excess, axis=0) / (2 * excess.std(axis=0) + 0.2)
    tones = np.array([usual[part].mean(axis=0) for part in (_FIRST, _SECOND, _QUIET)])
    scatter = np.median(np.abs(cycles - usual), axis=0)
    scatters = np.array([scatter[part].mean(axis=0) for part in (_FIRST, _SYSTOLE, _SECOND, _QUIET)])
    # Past a bel, louder says little more; tanh keeps the loudest murmurs from ruling the fit.
    return CycleFeatures(
        contrast=np.tanh(np.append(_paired(parts), constancy)),
        murmur=np.tanh(_murmur(parts[2:4])),
        timbre=np.ravel(tones - tones[:, _SOUND_BANDS].mean(axis=1, keepdims=True)),
        steadiness=np.append(_paired(scatters), _timing(timings)),
    )


def systolic_murmur(cycles: Samples) -> tuple[float, float]:
    """By how many dB all of mid-systole stands over diastole, in the band where it does most, and its Hz."""
    usual = _typical(cycles)
    usual = np.maximum(usual, usual[:, _SOUND_BANDS].max() - _INAUDIBLE)[:, _ABOVE_THE_SOUNDS]
    excess = 10 * (usual[_MID_SYSTOLE].min(axis=0) - usual[_QUIET].mean(axis=0))
    return float(excess.max()), float(CENTRES_HZ[_ABOVE_THE_SOUNDS][excess.argmax()])


def _paired(bands: Samples) -> NDArray[np.floating]:
    return np.add.reduceat(bands, np.arange(0, bands.shape[1], 2), axis=1) / 2


def _murmur(halves: Samples) -> Samples:
    """From the contrast of early and late systole. A murmur may lie in any band, hence the maxima."""
    over_lower_bands = halves - np.minimum.accumulate(halves, axis=1)
    soft = halves[:, _SOFT_MURMUR]
    peaks = [soft.mean(1), soft.max(1), halves[:, _MURMUR].max(1), over_lower_bands[:, _MURMUR].max(1)]
    return np.append(halves, [peaks, peaks])  # twice, for their weight among so many bands


def _timing(timings: Samples) -> list[float]:
    t1, t2, t11, t12 = timings.T
    spacings = t12 - (t1 + t2) / 2
    cycle, spacing = np.median(t11), np.median(spacings)
    variation = np.median(np.abs(t11 - cycle)) / cycle + 0.005, np.median(np.abs(spacings - spacing)) + 0.002
    return [*np.log([cycle, *variation]), spacing, spacing / np.sqrt(cycle), t1.mean(), t2.mean()]
