"""Synchronisation of a node's clock with bus time, by round trips to the broker."""

import time

from ..bus.clock import Line
from ..bus.frame import Frame, body
from ..heart.clock_drift import DriftFit
from ..runtime.process import Process
from ..services.broker import Pong

PING_S = 0.1
_WINDOW_S = 2.0
_JUMP_S = 1.0
"""The monotonic clock stands still while a laptop sleeps, so the offset jumps."""


class ClockSync:
    """As in NTP, the broker is taken to have answered half-way; the quickest trips count."""

    def __init__(self, process: Process) -> None:
        self._process, self._node = process, process.manifest.node
        self._drift, self._run = DriftFit(_WINDOW_S), ""
        process.on("pong", self._node, self._measure)
        process.every(PING_S, lambda: process.link.notify("ping", self._node, time.monotonic()))
        process.every(1.0, self.announce)

    def announce(self) -> None:
        if fit := self._drift.line():
            self._process.link.notify("clock", self._node, Line(*fit))

    def _measure(self, frame: Frame) -> None:
        now, pong = time.monotonic(), body(frame, Pong)
        middle, fit = (pong.asked + now) / 2, self._drift.line()
        has_slept = fit and abs(frame.sent - middle - Line(*fit).at(middle)) > _JUMP_S + now - pong.asked
        first = pong.run != self._run or has_slept
        if first:
            self._drift, self._run = DriftFit(_WINDOW_S), pong.run
        self._drift.add(middle, frame.sent - middle, delay=now - pong.asked)
        if first:
            self.announce()
