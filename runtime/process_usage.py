"""What another process uses, as Linux tells it. Elsewhere the time is the wall's and the memory 0."""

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


def resident_bytes(pid: int) -> int:
    """Together with its descendants."""
    with suppress(OSError):
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        return own + sum(resident_bytes(int(child)) for each in lists for child in each.read_text().split())
    return 0
