"""The upstrokes of a pulse's slope, and a perceptron that tells which of them are heartbeats.

The others are dicrotic waves and movement. It is run with numpy, which spares the process numba's 40 MB.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..ml import weights
from ..signal import Floats, Indices

TICK_RATE, SMOOTHING_S = 100.0, 0.08
BEFORE_S, AFTER_S = 4.0, 0.12
"""How much of the slope is read on either side of an upstroke."""

_CELL_RATE = 50
_CELLS_S = np.arange(-round(BEFORE_S * _CELL_RATE), round(AFTER_S * _CELL_RATE) + 1) / _CELL_RATE
_MIDDLE = round(BEFORE_S * _CELL_RATE)
_SHOWN = np.r_[_MIDDLE - 126 : _MIDDLE - 36 : 2, _MIDDLE - 36 : len(_CELLS_S)]
_COMPARED, _SHORTEST_LAG, _LONGEST_LAG = 32, 13, 110
"""In cells: the stretch that is compared with earlier ones, and how much earlier those lie."""
_AROUND = np.arange(-4, 5, 2)
_TINY = 1e-30

FEATURES = ["likeness", "lag", "likeness_twice", "height"]
FEATURES += [f"{name}[{i}]" for name in ("one_lag_back", "two_lags_back") for i in range(len(_AROUND))]
FEATURES += [f"slope[{i}]" for i in range(len(_SHOWN))]
LIKENESS = FEATURES.index("likeness")
"""The best correlation of the last 0.6 s with an earlier stretch: near 1 where the pulse repeats itself."""


def find(slope: Floats, first: int, stop: int, rate: float) -> Indices:
    """The ticks from `first` to before `stop` at which the slope peaks, and is not soon outdone."""
    here = slope[first:stop]
    peaks = (here > 0) & (here > slope[first - 1 : stop - 1]) & (here >= slope[first + 1 : stop + 1])
    ticks = first + np.flatnonzero(peaks)
    if len(ticks):
        ticks = ticks[slope[ticks] >= slope[ticks[:, None] + np.arange(ticks_after(rate))].max(axis=1)]
    return ticks


def ticks_after(rate: float) -> int:
    return int(AFTER_S * rate) + 1


def measure(slope: Floats, ticks: Indices, rate: float) -> Floats:
    """A row of `FEATURES` for each upstroke. None depends on the signal's scale."""
    whole, part = np.divmod(_CELLS_S * rate, 1)
    places = ticks[:, None] + whole.astype(int)
    cells = slope[places] * (1 - part) + slope[places + 1] * part
    # The seventh largest cell lies on an upstroke at any heart rate, and one spike does not move it.
    usual = np.maximum(np.sort(cells, axis=1)[:, -7], 0.2 * cells[:, _MIDDLE]) + _TINY
    cells = cells / usual[:, None]
    likeness, rows = _likeness_by_lag(cells), np.arange(len(ticks))
    lags = _SHORTEST_LAG + likeness[:, : _LONGEST_LAG - _SHORTEST_LAG].argmax(axis=1)
    twice = np.minimum(2 * lags, _SHORTEST_LAG + likeness.shape[1] - 1)
    earlier = [cells[rows[:, None], _MIDDLE - back[:, None] + _AROUND] for back in (lags, twice)]
    shape = np.column_stack([cells[:, _MIDDLE], *earlier, cells[:, _SHOWN]])
    matches = likeness[rows, lags - _SHORTEST_LAG], lags / _CELL_RATE, likeness[rows, twice - _SHORTEST_LAG]
    return np.column_stack([*matches, 2 * shape / (1 + np.abs(shape))])


def _likeness_by_lag(cells: Floats) -> Floats:
    stretches = np.ascontiguousarray(sliding_window_view(cells, _COMPARED, axis=1)[:, ::-1])
    energy = (stretches * stretches).sum(axis=2) + _TINY
    products = (stretches[:, _SHORTEST_LAG:] * stretches[:, :1]).sum(axis=2)
    # Over the mean of the two energies, so that a stretch of another size is no match.
    likeness: Floats = 2 * products / (energy[:, _SHORTEST_LAG:] + energy[:, :1])
    return likeness


def log_odds(features: Floats) -> float:
    """That one upstroke is a heartbeat."""
    values = features
    for matrix, bias in _layers():
        sums = (matrix * values).sum(axis=1) + bias
        values = np.maximum(sums, 0)
    return float(sums[0])


@weights.model
def _layers() -> list[tuple[Floats, Floats]]:
    stored = weights.load_for("pulse", FEATURES)
    return [(stored[f"matrix{i}"].astype(float), stored[f"bias{i}"]) for i in range(stored["depth"])]
