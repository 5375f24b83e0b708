"""What processes use, as Linux tells it. Elsewhere the time is the wall's, and the memory 0."""

import os
import time
from contextlib import suppress
from pathlib import Path


def own_time(pid: int) -> float:
    """A clock that stands still while the process is queueing for a processor: that is not hanging."""
    try:
        queued_ns = int(Path(f"/proc/{pid}/schedstat").read_text().split()[1])
    except (OSError, IndexError):
        queued_ns = 0
    return time.monotonic() - queued_ns / 1e9


class SpareCores:
    """How many of the cores that this process may use are idle."""

    def __init__(self) -> None:
        self._spare = self._total = 0

    def since_last_asked(self) -> float | None:
        try:
            names = {f"cpu{core}" for core in os.sched_getaffinity(0)}
            rows = [line.split() for line in Path("/proc/stat").read_text().splitlines()]
        except (OSError, AttributeError):
            return None
        times = [[int(field) for field in row[1:9]] for row in rows if row[0] in names]
        spare = sum(idle + waiting for _, _, _, idle, waiting, *_ in times)
        was_spare, was_total, self._spare, self._total = self._spare, self._total, spare, sum(map(sum, times))
        passed = self._total - was_total
        return round(len(times) * (spare - was_spare) / passed, 2) if passed > 0 else None


def resident_bytes(pid: int) -> int:
    """Together with its descendants."""
    with suppress(OSError):
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        return own + sum(resident_bytes(int(child)) for each in lists for child in each.read_text().split())
    return 0
