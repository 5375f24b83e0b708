"""The epochs of an HRV table: the whole, fixed lengths, or from marker to marker."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ..events import Marker

SHORTEST_S = 10.0
LEAST_REMAINDER = 0.5
"""What is left after the last full epoch is one too, if it has this share of their length."""

SIMULTANEOUS_S = 1e-3


class Epoch(NamedTuple):
    name: str
    start: float
    end: float


def fixed_epochs(start: float, end: float, seconds: float) -> list[Epoch]:
    """Numbered from 1."""
    count = max(1, math.floor((end - start) / seconds + 1 - LEAST_REMAINDER))
    return [Epoch(str(i + 1), start + i * seconds, min(start + (i + 1) * seconds, end)) for i in range(count)]


def marker_epochs(start: float, end: float, markers: Iterable[Marker]) -> list[Epoch]:
    """Each is named by its marker, and lasts to the next or the end. Simultaneous markers share one."""
    epochs: list[Epoch] = []
    for marker in sorted((each for each in markers if start <= each.t < end), key=lambda each: each.t):
        if epochs and marker.t - epochs[-1].start < SIMULTANEOUS_S:
            epochs[-1] = epochs[-1]._replace(name=f"{epochs[-1].name}; {marker.text}")
            continue
        if epochs:
            epochs[-1] = epochs[-1]._replace(end=marker.t)
        epochs.append(Epoch(marker.text, marker.t, end))
    return epochs
