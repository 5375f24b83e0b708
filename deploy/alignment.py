"""Keeping a node's clock on bus time, by round trips to the broker."""

import time

from ..bus.clock import Drift
from ..bus.frame import Frame, body
from ..services.broker import Pong
from ..services.runtime.process import Process

PING_S = 0.1
_SPELL_S = 2.0


class Alignment:
    """As in NTP, the broker is taken to have answered half-way; the quickest trips count."""

    def __init__(self, process: Process) -> None:
        self._process, self._node = process, process.manifest.node
        self._drift, self._run = Drift(_SPELL_S), ""
        process.on("pong", self._node, self._measure)
        process.every(PING_S, lambda: process.link.notify("ping", self._node, time.monotonic()))
        process.every(1.0, self.announce)

    def announce(self) -> None:
        if line := self._drift.line():
            self._process.link.notify("clock", self._node, line)

    def _measure(self, frame: Frame) -> None:
        now, pong = time.monotonic(), body(frame, Pong)
        middle, first = (pong.asked + now) / 2, pong.run != self._run
        if first:
            self._drift, self._run = Drift(_SPELL_S), pong.run
        self._drift.add(middle, frame.sent - middle, doubt=now - pong.asked)
        if first:
            self.announce()
