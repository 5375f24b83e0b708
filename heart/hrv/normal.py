"""Which intervals are normal-to-normal (NN): the one definition behind every HRV figure, live or not.

An interval counts if both its beats are of class N, no gap or unusable signal lies in it, and its timing
shows no missed, extra or ectopic beat. The timing follows Lipponen and Tarvainen (2019): a threshold of 5.2
quartile deviations of the successive differences, a median of 11 intervals, and a short-long pattern for an
ectopic beat. It departs from them in these ways:

- The threshold looks back only, and the median two intervals ahead, so that it can run live.
- The threshold is bounded, so that a steady heart's jitter is no artefact and bigeminy is no norm.
- With an ECG, whose beats have been classed by their shape, timing must be plainer to overrule a class.
- What is found is left out, not interpolated: no interval is made up.
"""

from bisect import bisect_left, insort
from collections import deque
from math import isnan, nan

REASONS = ("normal", "unusable", "beat_class", "premature", "long", "extra")
"""The name of each status: that an interval is normal, or else why it is left out."""

NORMAL, UNUSABLE, BEAT_CLASS, PREMATURE, LONG, EXTRA = range(len(REASONS))

Judged = tuple[float, float, int]
"""The time of a beat, the interval that it ends (NaN if there is none), and that interval's status."""

LOOK_AHEAD, MEDIAN_OF, THRESHOLD_OF = 2, 11, 91
QUARTILE_DEVIATIONS, QUARTILE_DEVIATIONS_WITH_ECG = 5.2, 10.4
FEWEST_STEPS = 8

# The rest are shares of the median interval.
LEAST_THRESHOLD, FIRST_THRESHOLD, MOST_THRESHOLD = 0.075, 0.15, 0.25
SHORTEST, LONGEST, LONGEST_WITH_ECG = 0.65, 1.7, 1.94
"""A missed beat about doubles an interval. An ECG seldom loses one, so there a shorter pause is believed."""

TOLERANCE = 0.03
"""How nearly an interval repeats the last one, and a pause makes up for a premature beat."""

PAUSE = 2.2
"""An interval so many times the one before it is the pause that ends a run of premature beats."""


class NormalIntervals:
    """Takes beats in order, and judges the interval that each one ends once two more have come."""

    def __init__(self, has_ecg: bool) -> None:
        self.has_ecg = has_ecg
        self.waiting: deque[tuple[float, float, bool, bool]] = deque()
        self.recent: deque[float] = deque(maxlen=MEDIAN_OF)
        self.steps: deque[float] = deque()
        self.sorted_steps: list[float] = []
        self.previous = nan
        self.last_status = UNUSABLE
        self.first_beat = NORMAL
        """What the beat that begins the next interval makes of it."""

    def push(self, t: float, rr: float | None, label: str | None, confirmed: bool = False) -> list[Judged]:
        """A beat with no `label` goes by timing alone. Timing is not held against one that is `confirmed`."""
        judged = [] if rr else self.flush()
        if rr:
            self.recent.append(rr)
        self.waiting.append((t, rr or nan, label is None or label == "N", confirmed))
        return [self._judge()] if len(self.waiting) > LOOK_AHEAD else judged

    def flush(self) -> list[Judged]:
        """The beats have stopped: judge those that wait."""
        return [self._judge() for _ in range(len(self.waiting))]

    def _judge(self) -> Judged:
        t, rr, of_class_n, confirmed = self.waiting.popleft()
        last_beat = BEAT_CLASS if not of_class_n else NORMAL if confirmed or isnan(rr) else self._timing(rr)
        status = UNUSABLE if isnan(rr) else self.first_beat or last_beat
        if status in (UNUSABLE, BEAT_CLASS):
            self.previous = nan
        else:
            if not isnan(self.previous):
                self._add_step(abs(rr - self.previous))
            self.previous = rr
        # A beat that ends a long interval is itself in its place.
        self.first_beat = NORMAL if last_beat == LONG else last_beat
        self.last_status = status
        return t, rr, status

    def _timing(self, rr: float) -> int:
        """What is wrong with the beat that ends an interval. A missing neighbour is NaN, and tests false."""
        after = self.waiting[0][1] if self.waiting else nan
        if after > PAUSE * rr:
            return PREMATURE
        if self.last_status == NORMAL and abs(rr - self.previous) < TOLERANCE * rr:
            return NORMAL  # Most intervals end here, which spares the median.
        median = sorted(self.recent)[len(self.recent) // 2]
        if rr > (LONGEST_WITH_ECG if self.has_ecg else LONGEST) * median:
            return LONG
        threshold = self._threshold(median)
        if rr < median - threshold and abs(rr + after - median) < threshold:
            return EXTRA
        if rr < SHORTEST * median:
            return PREMATURE
        before = median if isnan(self.previous) else self.previous
        later = self.waiting[1][1] if len(self.waiting) > 1 else nan
        short_long = before - rr > threshold and after - rr > threshold and not later > after
        compensated = abs(rr + after - 2 * before) < TOLERANCE * median
        return PREMATURE if short_long and (compensated or not self.has_ecg) else NORMAL

    def _threshold(self, median: float) -> float:
        """The differences centre on zero, so their median size is their quartile deviation."""
        if len(steps := self.sorted_steps) < FEWEST_STEPS:
            return FIRST_THRESHOLD * median
        factor = QUARTILE_DEVIATIONS_WITH_ECG if self.has_ecg else QUARTILE_DEVIATIONS
        return min(max(factor * steps[len(steps) // 2], LEAST_THRESHOLD * median), MOST_THRESHOLD * median)

    def _add_step(self, step: float) -> None:
        self.steps.append(step)
        insort(self.sorted_steps, step)
        if len(self.steps) > THRESHOLD_OF:
            del self.sorted_steps[bisect_left(self.sorted_steps, self.steps.popleft())]
