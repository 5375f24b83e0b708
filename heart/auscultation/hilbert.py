"""The Hilbert-Huang transform of a stretch of heart sound: its IMFs, clean sound, envelope and spectrum."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..signal import Floats
from .emd import add_spline, decompose

RATE = 1000
ENVELOPE_RATE = 500
KEPT_HZ = (30, 200)
AUDIBLE_HZ = 20
MODES = 8
BIN_HZ = 10
_KNOT = 10  # samples of the envelope from one knot of its spline to the next


class HilbertHuang(NamedTuple):
    modes: Floats  # one IMF per row, without the residue
    hz: Floats  # of each: its instantaneous frequency, averaged by energy
    kept: NDArray[np.bool_]
    denoised: Floats
    envelope: Floats  # at ENVELOPE_RATE
    spectrum: Floats  # marginal, of the audible IMFs: the mean amplitude in each BIN_HZ from 0 up


def transform(sound: ArrayLike) -> HilbertHuang:
    """`sound` is sampled at RATE, finite, and at least 0.1 s long."""
    modes = decompose(sound, MODES)[:-1]
    signals = analytic(modes)
    turns = signals[:, 1:] * signals[:, :-1].conj()
    energy, hz = np.abs(turns), np.angle(turns) * (RATE / (2 * np.pi))
    mean_hz = (energy * hz).sum(axis=1) / energy.sum(axis=1)
    kept = (KEPT_HZ[0] <= mean_hz) & (mean_hz <= KEPT_HZ[1])
    clean = signals[kept].sum(axis=0)
    bins = RATE // 2 // BIN_HZ
    audible = mean_hz >= AUDIBLE_HZ
    places = np.minimum(np.abs(hz[audible]) / BIN_HZ, bins - 1).astype(np.int64)
    spectrum = np.bincount(places.ravel(), np.sqrt(energy[audible]).ravel(), bins) / len(clean)
    envelope = _smoothed(np.abs(clean[:: RATE // ENVELOPE_RATE]))
    return HilbertHuang(modes, mean_hz, kept, clean.real, envelope, spectrum)


def analytic(signals: Floats) -> NDArray[np.complex128]:
    """Each row plus `j` times its Hilbert transform."""
    quadrature = np.fft.irfft(-1j * np.fft.rfft(signals), signals.shape[-1])
    return np.asarray(signals + 1j * quadrature, np.complex128)


def _smoothed(envelope: Floats) -> Floats:
    """A cubic spline through local means, which leaves the burrs out."""
    means = np.convolve(envelope, np.full(_KNOT + 1, 1 / (_KNOT + 1)), "same")[::_KNOT]
    smooth = np.zeros(len(envelope))
    add_spline(np.arange(len(means) + 1) * _KNOT, np.append(means, means[-1]), smooth)
    return np.maximum(smooth, 0)
