"""Which intervals lie between two normal beats, judged by timing alone."""

from collections import deque

RECENT = 8
"""An even number, so that premature beats and their pauses cancel in the mean, even in bigeminy."""

EARLY, LATE = 0.87, 1.25
"""The bounds of a normal interval, as multiples of the one before it or of the recent mean."""


class NormalIntervals:
    def __init__(self) -> None:
        self.recent: deque[float] = deque(maxlen=RECENT)
        self.last_normal: float | None = None
        self.after_premature = False

    def is_normal(self, rr: float) -> bool:
        mean = sum(self.recent) / len(self.recent) if self.recent else rr
        last = self.last_normal or mean
        self.recent.append(rr)
        premature = rr < EARLY * min(last, (last + mean) / 2)
        normal = not (premature or self.after_premature or rr > LATE * max(last, mean))
        self.after_premature = premature
        self.last_normal = rr if normal else None
        return normal
