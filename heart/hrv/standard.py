"""The standard set of HRV measures for a stretch of beats. docs/methods/hrv.md defines each."""

import math

import numpy as np

from ..beat_table import JudgedIntervals
from ..signal import Floats
from . import geometric, nonlinear
from .spectrum import band_power, bands, scaled_spectrum
from .surprisal import surprise
from .time_domain import ADJACENT_S, ADJACENT_SHARE, time_domain
from .windows import SHORT_S

SHORTEST_FOR_VLF_S = 270.0
FEWEST_FOR_HISTOGRAM = 50


def standard_measures(intervals: JudgedIntervals, time_scale: int = 1) -> dict[str, float]:
    """Every measure of the normal intervals, by name. What cannot be measured is NaN.

    A species' `time_scale` raises the bands and narrows the histograms' bins by that factor.
    """
    ends, lengths = intervals.normal()
    seconds, slowed = lengths[1:] / 1000, time_scale * lengths
    breaks = 1 + np.flatnonzero(
        np.abs(np.diff(ends) - seconds) >= np.fmin(ADJACENT_S, ADJACENT_SHARE * seconds)
    )
    sampen, apen = nonlinear.entropies(np.insert(lengths, breaks, math.nan))
    enough = len(lengths) >= FEWEST_FOR_HISTOGRAM
    return {
        **time_measures(ends, lengths),
        "triangular_index": geometric.triangular_index(slowed) if enough else math.nan,
        "tinn_ms": geometric.tinn(slowed) / time_scale if enough else math.nan,
        "stress_index": geometric.stress_index(slowed) if enough else math.nan,
        **_frequency_measures(intervals, time_scale),
        "sampen": sampen,
        "apen": apen,
        "dfa_alpha1": nonlinear.dfa(lengths, nonlinear.SHORT_SCALES),
        "dfa_alpha2": nonlinear.dfa(lengths, nonlinear.LONG_SCALES),
        **_information(ends, lengths),
    }


def time_measures(ends: Floats, lengths: Floats) -> dict[str, float]:
    names = ("mean_rr_ms", "sdnn_ms", "rmssd_ms", "pnn50", "sd1_ms", "sd2_ms")
    measures = dict(zip(names, time_domain(ends, lengths), strict=True))
    return {"mean_hr_bpm": 60_000 / measures["mean_rr_ms"], **measures}


def density(intervals: JudgedIntervals, time_scale: int = 1) -> tuple[Floats, Floats]:
    """The spectrum of the normal intervals: Hz, and ms²/Hz. Both are empty if too little is known."""
    width, powers = scaled_spectrum(*intervals.normal(), time_scale)
    return np.arange(len(powers), dtype=float) * width, powers / width


def _frequency_measures(intervals: JudgedIntervals, time_scale: int) -> dict[str, float]:
    ends, lengths = intervals.normal()
    width, powers = scaled_spectrum(ends, lengths, time_scale)
    hz = np.arange(len(powers)) * width
    power, peak = {}, {}
    for name, band in bands(time_scale).items():
        inside = (hz >= band[0]) & (hz < band[1])
        known = len(powers) and (name != "vlf" or ends[-1] - ends[0] >= SHORTEST_FOR_VLF_S / time_scale)
        power[name] = band_power(width, powers, band) if known else math.nan
        peak[name] = float(hz[inside][powers[inside].argmax()]) if power[name] > 1e-9 else math.nan
    lf, hf = power["lf"], power["hf"] if power["hf"] > 1e-9 else math.nan
    return {
        **{f"{name}_ms2": value for name, value in power.items()},
        "total_ms2": sum(power.values()),
        "lf_nu": 100 * lf / (lf + hf),
        "hf_nu": 100 * hf / (lf + hf),
        "lf_hf": lf / hf,
        **{f"{name}_peak_hz": value for name, value in peak.items()},
    }


def _information(ends: Floats, lengths: Floats) -> dict[str, float]:
    """James' total entropy: each ten seconds' surprisal, weighted by its probability, and summed."""
    cuts = np.flatnonzero(np.diff(ends // SHORT_S)) + 1
    windows = zip(np.split(ends, cuts), np.split(lengths, cuts), strict=True)
    rmssds = [time_domain(*window)[2] for window in windows]
    bits = np.array([surprise(rmssd)[0] for rmssd in rmssds if not math.isnan(rmssd)] or [math.nan])
    return {"shannon_entropy_bits": float(bits @ 2**-bits), "mean_surprisal_bits": float(bits.mean())}
