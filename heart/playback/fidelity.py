"""How true an aligned copy of one lead is."""

import numpy as np
from msgspec import Struct

from ..detectors.scoring import pair
from ..signal import Floats
from .alignment import in_band

# Around the R peak: where the PR segment gives the baseline, and 60 to 80 ms after a usual J point.
BASELINE_S = (-0.09, -0.07)
ST_S = (0.11, 0.13)


class ErrorSpread(Struct):
    """The sizes of an error over all beats."""

    median: float
    p95: float
    max: float


class Fidelity(Struct):
    """`gain` is in the capture's unit per mV; `prd_percent` is taken about the mean."""

    original: str
    capture: str
    gain: float
    inverted: bool
    correlation: float
    prd_percent: float
    beats: int
    missed_beats: int
    extra_beats: int
    beat_error_ms: ErrorSpread | None
    st_error_uv: ErrorSpread | None


def correlation(a: Floats, b: Floats) -> float:
    a, b = a - a.mean(), b - b.mean()
    return float(np.sum(a * b) / (np.sqrt(np.sum(a * a) * np.sum(b * b)) or 1.0))


def restored(original: Floats, copy: Floats, rate: float) -> tuple[Floats, float]:
    """The copy at the original's size and level, and its gain. That is judged where coupling spares it."""
    wanted, got = in_band(original, rate), in_band(copy, rate)
    gain = float(np.sum(wanted * got) / (np.sum(wanted * wanted) or 1.0)) or 1.0
    return (copy - copy.mean()) / gain + original.mean(), gain


def measure(
    names: tuple[str, str],
    leads: tuple[Floats, Floats],
    beats: tuple[Floats, Floats],
    gain: float,
    rate: float,
) -> Fidelity:
    """Each pair holds the original's, then the restored copy's. Beats are in seconds."""
    (original, copy), (true, found) = leads, beats
    in_true, in_found = pair(true, found)
    return Fidelity(
        *names,
        gain=abs(gain),
        inverted=gain < 0,
        correlation=correlation(original, copy),
        prd_percent=100 * float(np.sqrt(np.mean((copy - original) ** 2)) / (original.std() or 1.0)),
        beats=len(true),
        missed_beats=len(true) - len(in_true),
        extra_beats=len(found) - len(in_found),
        beat_error_ms=_spread(1000 * (found[in_found] - true[in_true])),
        st_error_uv=_spread(1000 * st_levels(copy - original, true, rate)),
    )


def st_levels(lead: Floats, beats: Floats, rate: float) -> Floats:
    inside = beats[(beats + BASELINE_S[0] > 0) & (beats + ST_S[1] < (len(lead) - 1) / rate)]

    def level(span: tuple[float, float]) -> Floats:
        places = np.rint((inside[:, None] + np.linspace(*span, 9)) * rate).astype(np.int64)
        return np.asarray(lead[places].mean(axis=1))

    return level(ST_S) - level(BASELINE_S)


def _spread(errors: Floats) -> ErrorSpread | None:
    return ErrorSpread(*np.percentile(np.abs(errors), [50, 95, 100]).tolist()) if len(errors) else None
