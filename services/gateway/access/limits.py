"""Rate limits and quotas."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

from .http_error import HttpError

REMEMBERED = 4096


class RateLimit:
    """A token bucket for each caller, which holds `burst` requests and fills at `per_second`."""

    def __init__(self, per_second: float, burst: float) -> None:
        self._per_second, self._burst = per_second, burst
        self._buckets: dict[str, tuple[float, float]] = {}

    def allows(self, caller: str) -> bool:
        """Count a request, if the bucket has room for it."""
        now = time.monotonic()
        turns, then = self._buckets.pop(caller, (self._burst, now))
        turns = min(self._burst, turns + (now - then) * self._per_second)
        self._buckets[caller] = (turns - 1 if turns >= 1 else turns), now
        if len(self._buckets) > REMEMBERED:
            del self._buckets[next(iter(self._buckets))]
        return turns >= 1


class Quota:
    """At most `size` of `what` at once. One more is refused, not queued."""

    def __init__(self, size: int, what: str) -> None:
        self._size, self._what, self._taken = size, what, 0

    @contextmanager
    def slot(self) -> Iterator[None]:
        if self._taken >= self._size:
            line = f"The gateway takes {self._size} {self._what} at once. Try again when one has ended."
            raise HttpError(HTTPStatus.TOO_MANY_REQUESTS, line)
        self._taken += 1
        try:
            yield
        finally:
            self._taken -= 1
