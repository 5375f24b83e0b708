"""Finding the stretches of a signal that never arrived."""

import sys

import numpy as np

from ..events import Event, Gap
from ..signal import Samples

_SHORT_BYTES = 1024
_HIGH_BYTES = slice(3 * (sys.byteorder == "little"), None, 4)


def _is_short_and_whole(samples: Samples) -> bool:
    """On a live block, looking at the exponents' bytes takes a fifth of the time of numpy's `isnan`."""
    if samples.nbytes > _SHORT_BYTES or samples.itemsize != 4:
        return False
    high = samples.tobytes()[_HIGH_BYTES]
    return 0x7F not in high and 0xFF not in high


class GapFinder:
    """Finds runs of instants at which every channel is NaN, and reports each when it ends."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._since: int | None = None

    def push(self, samples: Samples, start: int) -> list[Event]:
        if not samples.size or (self._since is None and _is_short_and_whole(samples)):
            return []
        lost = np.isnan(samples)
        if self._since is None and not np.count_nonzero(lost):
            return []
        gaps: list[Event] = []
        edges = np.flatnonzero(np.diff(lost.all(axis=1), prepend=self._since is not None))
        for edge in (start + edges).tolist():
            if self._since is None:
                self._since = edge
            else:
                gaps += self._close(edge, decided=edge)
        return gaps

    def finish(self, stop: int) -> list[Event]:
        return self._close(stop, decided=stop - 1)

    def _close(self, stop: int, decided: int) -> list[Event]:
        since, self._since = self._since, None
        if since is None:
            return []
        return [Gap(t=since / self._rate, end=stop / self._rate, decided=decided / self._rate)]
