"""Hints to Linux's scheduler, so that a beat passing through is not held up by work that can wait."""

import ctypes
import os
import platform
import resource
import signal
import struct
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

CHECK_S = 1.0
_NICE = 5
_MOST_REAL_TIME_SHARE = 0.3
_LONGEST_REAL_TIME_STEP_US = 200_000
_SHORT_SLICE_NS = 300_000
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
_RESET_ON_FORK = 1


class LowLatency:
    """Scheduling for a process on the way to the sound: the lowest real-time priority, where that is allowed.

    A process that takes much of a core is catching up or playing a file flat out, and could shut others out.
    It then runs as it does without the permission: with short time slices, which from Linux 6.12 let it run
    as soon as it wakes. Children and new threads never inherit the priority.
    """

    def __init__(self) -> None:
        self._checked, self._used = time.monotonic(), time.process_time()
        self._is_real_time = False
        self._is_allowed = self._apply(real_time=False) and os.nice(0) <= 0
        if self._is_allowed:
            signal.signal(signal.SIGXCPU, lambda *_: self._apply(real_time=False))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._apply(real_time=False)

    def check(self) -> None:
        """Call this every `CHECK_S`."""
        now, used = time.monotonic(), time.process_time()
        is_light = used - self._used < _MOST_REAL_TIME_SHARE * (now - self._checked)
        self._checked, self._used = now, used
        if self._is_allowed and is_light != self._is_real_time:
            self._is_allowed = self._apply(real_time=is_light)

    def _apply(self, real_time: bool) -> bool:
        if sys.platform != "linux" or not (call := _SCHED_SETATTR.get(platform.machine())):
            return False
        self._is_real_time = real_time
        with suppress(ValueError):  # The kernel sends SIGXCPU when one step takes longer than this.
            hard = resource.getrlimit(resource.RLIMIT_RTTIME)[1]
            resource.setrlimit(resource.RLIMIT_RTTIME, (_LONGEST_REAL_TIME_STEP_US, hard))
        policy, priority = (os.SCHED_RR, 1) if real_time else (os.SCHED_OTHER, 0)
        fields = policy, _RESET_ON_FORK, os.nice(0), priority, _SHORT_SLICE_NS, 0, 0
        attributes, syscall = struct.pack("IIQiIQQQ", 48, *fields), ctypes.CDLL(None).syscall
        return all(syscall(call, thread, attributes, 0) == 0 for thread in [0, *_zeromq_threads()])


def _zeromq_threads() -> list[int]:
    with suppress(OSError):
        names = Path("/proc/self/task").glob("*/comm")
        return [int(name.parent.name) for name in names if name.read_text().startswith("ZMQbg/IO")]
    return []


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def prefer_throughput() -> None:
    """Keep a share of the processor, but never take it from a process that is passing a beat on."""
    with suppress(OSError):
        os.nice(_NICE)
        if sys.platform == "linux":
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
