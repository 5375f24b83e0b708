"""The watchdog, which notices a process that stops responding."""

from dataclasses import dataclass
from pathlib import Path

from ..runtime.process_usage import own_time

START_UP_FACTOR = 4
MAX_FACTOR = 32
_HEALTHY_PULSES = 6


@dataclass
class _Heartbeats:
    pid: int
    pulse: int
    changed: float
    pulses: int = 0


class Watchdog:
    """Reads heartbeat files. Each kill doubles a process's timeout, until it has responded for a while.

    So one that is only slow, on a small machine or compiling a plug-in, gets through in the end.
    """

    def __init__(self, folder: Path, hang_s: float) -> None:
        self._folder, self._hang_s = folder, hang_s
        self._watches: dict[str, _Heartbeats] = {}
        self._factors: dict[str, int] = {}

    def is_hung(self, name: str, pid: int) -> bool:
        now, pulse, watch = own_time(pid), self._heartbeat(name), self._watches.get(name)
        if watch is None or watch.pid != pid:
            self._watches[name] = _Heartbeats(pid, pulse or 0, now)
            return False
        if pulse is None or pulse != watch.pulse:
            watch.pulse, watch.changed, watch.pulses = pulse or 0, now, watch.pulses + 1
            if watch.pulses >= _HEALTHY_PULSES:
                self._factors.pop(name, None)
        factor = self._factors.get(name, 1)
        if now - watch.changed < self._hang_s * max(factor, 1 if watch.pulses else START_UP_FACTOR):
            return False
        self._factors[name] = min(2 * factor, MAX_FACTOR)
        return True

    def _heartbeat(self, name: str) -> int | None:
        """None if there can be no pulse file, as on a full disk: that is no reason to kill."""
        path = self._folder / f"{name}.pulse"
        try:
            if not path.exists():
                path.touch()
            return path.stat().st_mtime_ns
        except OSError:
            return None
