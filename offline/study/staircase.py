"""A three-down, one-up staircase (Levitt 1971), which settles where 79 % of the answers are right."""

from collections.abc import Iterable
from statistics import geometric_mean

COARSE_STEP, FINE_STEP = 2.0, 2 ** (1 / 3)
COARSE_REVERSALS, FEWEST_REVERSALS = 2, 2
RIGHT_IN_A_ROW = 3
LOWEST_MS = 1.0
HIGHEST_SHARE = 0.25
"""The first and highest level, as a share of the interval between beats."""

MOST_WRONG_AT_HIGHEST = 2


class Staircase:
    """The state after some answers. Until the first wrong one, each right one goes down."""

    def __init__(self, bpm: float, answers: Iterable[bool]) -> None:
        self.level_ms = self._highest_ms = HIGHEST_SHARE * 60_000 / bpm
        self._reversals: list[float] = []
        self._rising, self._needed, self._right, self._wrong_at_highest = False, 1, 0, 0
        for is_right in answers:
            self._add(is_right)

    def _add(self, is_right: bool) -> None:
        if is_right:
            self._right += 1
        else:
            self._needed = RIGHT_IN_A_ROW
            self._wrong_at_highest += self.level_ms == self._highest_ms
        if not is_right or self._right == self._needed:
            self._step(rising=not is_right)

    def _step(self, rising: bool) -> None:
        if rising != self._rising:
            self._reversals.append(self.level_ms)
        step = COARSE_STEP if len(self._reversals) < COARSE_REVERSALS else FINE_STEP
        moved = self.level_ms * step if rising else self.level_ms / step
        self.level_ms = min(max(moved, LOWEST_MS), self._highest_ms)
        self._rising, self._right = rising, 0

    @property
    def threshold_ms(self) -> float | None:
        """The geometric mean of the last even number of fine reversals. None if it did not settle."""
        fine = self._reversals[COARSE_REVERSALS:]
        if len(fine) < FEWEST_REVERSALS or self._wrong_at_highest > MOST_WRONG_AT_HIGHEST:
            return None
        return geometric_mean(fine[len(fine) % 2 :])
