"""Whether a plug-in keeps up with the signal, and how long it rests after a failure."""

from ...errors import CardiobusError

_MOST_A_STEP_S = 1.0
"""One long step, such as a first compile, must not count as being slow."""
_LONGEST_REST_S = 64.0


class Pace:
    """How far a plug-in is behind. `busy_s` is wall time; `now` and `rests_until` are signal time."""

    def __init__(self, most_behind_s: float) -> None:
        self._most_behind_s, self._behind_s = most_behind_s, 0.0
        self._rest_s, self.rests_until = 1.0, 0.0

    def add(self, busy_s: float, signal_s: float) -> None:
        self._behind_s = max(0.0, self._behind_s + min(busy_s - signal_s, _MOST_A_STEP_S))

    def check(self, name: str) -> None:
        if self._behind_s > self._most_behind_s:
            self._behind_s = 0.0
            raise CardiobusError(f"The {name} cannot keep up: it takes longer than the signal lasts")

    def rest(self, now: float) -> None:
        """Back off after a failure: a new process for each block would slow other subjects."""
        self.rests_until, self._rest_s = now + self._rest_s, min(2 * self._rest_s, _LONGEST_REST_S)
