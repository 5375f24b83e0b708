"""The HRV table: a row for each epoch of a signal. docs/hrv.md lists the columns."""

import math
from collections.abc import Sequence
from typing import Any

from ..errors import CardiobusError
from ..heart.beat_table import JudgedIntervals
from ..heart.events import Episode, Marker
from ..heart.hrv.epochs import SHORTEST_S, Epoch, fixed_epochs, marker_epochs
from ..heart.summary import NO_SIGNAL, is_enough

Row = dict[str, Any]
FEW_NORMAL = "too few normal intervals"
TOO_FAST = "wrong: too fast for a human heart, give --species"
ATRIAL = ("af", "flutter")


def check_epochs(by: str | float) -> None:
    try:
        known = by in ("whole", "markers") or SHORTEST_S <= float(by) < math.inf
    except (TypeError, ValueError):
        known = False
    if not known:
        raise CardiobusError(f"Epochs cannot be by {by!r}. Give whole, markers, or {SHORTEST_S:g} s or more.")


def epochs_by(by: str | float, start: float, end: float, markers: Sequence[Marker]) -> list[Epoch]:
    """A signal without markers is one epoch."""
    check_epochs(by)
    if by not in ("whole", "markers"):
        return fixed_epochs(start, end, float(by))
    return (by == "markers" and marker_epochs(start, end, markers)) or [Epoch("whole", start, end)]


def hrv_row(epoch: Epoch, intervals: JudgedIntervals, episodes: Sequence[Episode], time_scale: int) -> Row:
    """What cannot be measured is NaN, and `status` says why."""
    from ..heart.hrv.standard import standard_measures  # It loads numba.

    inside, seconds = intervals.between(epoch.start, epoch.end), epoch.end - epoch.start
    left_out, normal = inside.left_out(seconds), inside.normal()[1]
    status = "ok"
    if not is_enough(normal.sum() / 1000, seconds):
        status = FEW_NORMAL if is_enough(inside.usable()[1].sum() / 1000, seconds) else NO_SIGNAL
    overlaps = (
        min(each.end, epoch.end) - max(each.t, epoch.start) for each in episodes if each.label in ATRIAL
    )
    return {
        "epoch": epoch.name,
        "start_s": round(epoch.start, 3),
        "end_s": round(epoch.end, 3),
        "status": status,
        "beats": len(inside.ends),
        "intervals": len(normal),
        "left_out": left_out["intervals"],
        "left_out_percent": math.nan if left_out["percent"] is None else left_out["percent"],
        "coverage_percent": left_out["coverage_percent"],
        "af_percent": round(100 * sum(max(each, 0) for each in overlaps) / seconds, 2) if seconds else 0.0,
        **standard_measures(inside if status == "ok" else inside.between(0, 0), time_scale),
    }
