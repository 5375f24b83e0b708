"""Hints to Linux's scheduler, so that a beat passing through is not held up by work that can wait."""

import ctypes
import os
import platform
import struct
import sys
from contextlib import suppress

_NICE = 5
_SHORT_SLICE_NS = 300_000
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}


def prefer_latency() -> None:
    """Ask for short time slices. From Linux 6.12 a process with those runs as soon as it wakes."""
    if sys.platform == "linux" and (call := _SCHED_SETATTR.get(platform.machine())):
        attributes = struct.pack("IIQiIQQQ", 48, os.SCHED_OTHER, 0, os.nice(0), 0, _SHORT_SLICE_NS, 0, 0)
        ctypes.CDLL(None).syscall(call, 0, attributes, 0)


def prefer_throughput() -> None:
    """Keep a share of the processor, but never take it from a process that is passing a beat on."""
    with suppress(OSError):
        os.nice(_NICE)
        if sys.platform == "linux":
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
