"""The standard set of HRV measures for a stretch of beats. docs/hrv.md defines each."""

import math

import numpy as np

from ..beat_table import JudgedIntervals
from ..signal import Floats
from . import geometric, nonlinear
from .spectrum import HF_HZ, LF_HZ, VLF_HZ, band_power, spectrum
from .surprisal import surprise
from .time_domain import ADJACENT_S, time_domain
from .windows import SHORT_S

SHORTEST_FOR_VLF_S = 270.0
FEWEST_FOR_HISTOGRAM = 50


def standard_measures(intervals: JudgedIntervals) -> dict[str, float]:
    """Every measure of the normal intervals, by name. What cannot be measured is NaN."""
    ends, lengths = intervals.normal()
    breaks = np.flatnonzero(np.abs(np.diff(ends) - lengths[1:] / 1000) >= ADJACENT_S) + 1
    sampen, apen = nonlinear.entropies(np.insert(lengths, breaks, math.nan))
    enough = len(lengths) >= FEWEST_FOR_HISTOGRAM
    return {
        **time_measures(ends, lengths),
        "triangular_index": geometric.triangular_index(lengths) if enough else math.nan,
        "tinn_ms": geometric.tinn(lengths) if enough else math.nan,
        "stress_index": geometric.stress_index(lengths) if enough else math.nan,
        **_frequency_measures(ends, lengths),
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


def density(intervals: JudgedIntervals) -> tuple[Floats, Floats]:
    """The spectrum of the normal intervals: Hz, and ms²/Hz. Both are empty if too little is known."""
    width, powers = spectrum(*intervals.normal())
    return np.arange(len(powers), dtype=float) * width, powers / width


def _frequency_measures(ends: Floats, lengths: Floats) -> dict[str, float]:
    width, powers = spectrum(ends, lengths)
    hz = np.arange(len(powers)) * width
    power, peak = {}, {}
    for name, band in {"vlf": VLF_HZ, "lf": LF_HZ, "hf": HF_HZ}.items():
        inside = (hz >= band[0]) & (hz < band[1])
        known = len(powers) and (name != "vlf" or ends[-1] - ends[0] >= SHORTEST_FOR_VLF_S)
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
