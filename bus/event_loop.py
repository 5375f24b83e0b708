"""The event loop of every process: frames to their handlers, and timers."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue

from .frame import BadFrame, Frame
from .link import Link

Handler = Callable[[Frame], object]

BETWEEN_TICKS_S = 0.013
"""Timers fire this long after a multiple of their period, so not while a tick's beats are under way."""


@dataclass(eq=False)
class Timer:
    """Work that is done each `period`. Set `due`, a monotonic time, to have it sooner or later."""

    work: Callable[[], object]
    period: float
    offset: float
    due: float = 0.0


class EventLoop:
    """All handlers and timers run in the thread that calls `run`. Other threads come in through `post`."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.timers: list[Timer] = []
        self.handlers: dict[tuple[str, str | None], list[Handler]] = {}
        self._posted: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._wake_read, self._wake_write = os.pipe()
        link.wake_on(self._wake_read)
        self._running = True

    def handle(self, topic: str, subject: str | None, handler: Handler) -> None:
        """Pass on the frames of one subject, or of all, that some subscription brings."""
        self.handlers.setdefault((topic, subject), []).append(handler)

    def on(self, topic: str, subject: str | None, handler: Handler) -> None:
        self.handle(topic, subject, handler)
        self.link.subscribe(topic, subject)

    def every(self, period: float, work: Callable[[], object], offset: float = BETWEEN_TICKS_S) -> Timer:
        """At once, and then on a grid that all processes of a machine share, so that they wake together."""
        self.timers.append(Timer(work, period, offset))
        return self.timers[-1]

    def post(self, work: Callable[[], object]) -> None:
        """Have the loop do something. Safe from any thread and from a signal handler."""
        self._posted.put(work)
        os.write(self._wake_write, b"!")

    def stop(self) -> None:
        self.post(lambda: setattr(self, "_running", False))

    def run(self) -> None:
        while self._running:
            self.turn()

    def turn(self) -> None:
        """Wait for a frame or a timer, and handle all that is there."""
        soonest = math.inf
        for timer in self.timers:
            if timer.due < soonest:
                soonest = timer.due
        for frame in self.link.receive(min(soonest - time.monotonic(), 1.0)):
            self.dispatch(frame)
        for _ in range(self._posted.qsize()):
            self._posted.get()()
            os.read(self._wake_read, 1)
        now = time.monotonic()
        for timer in self.timers:
            if timer.due <= now:
                timer.due = now + timer.period - (now - timer.offset) % timer.period
                timer.work()

    def dispatch(self, frame: Frame) -> None:
        for subject in (frame.subject, None):
            for handler in self.handlers.get((frame.topic, subject), ()):
                try:
                    handler(frame)
                except BadFrame as fault:
                    self.link.dropped[str(fault)] += 1
