"""The event loop of every process: frames to their handlers, and timers."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue

from .frame import BadFrame, Frame
from .link import Link


@dataclass
class Timer:
    work: Callable[[], object]
    period: float
    due: float = 0.0


class EventLoop:
    """All handlers and chores run in the thread that calls `run`. Other threads come in through `post`."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.handlers: dict[str, Callable[[Frame], object]] = {}
        self._timers: list[Timer] = []
        self._posted: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._wake_read, self._wake_write = os.pipe()
        link.wake_on(self._wake_read)
        self._running = True

    def on(self, topic: str, subject: str | None, handler: Callable[[Frame], object]) -> None:
        self.handlers[topic] = handler
        self.link.subscribe(topic, subject)

    def every(self, period: float, work: Callable[[], object]) -> Timer:
        """The work may set the returned chore's `due`, a monotonic time, to come sooner or later."""
        self._timers.append(Timer(work, period))
        return self._timers[-1]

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
        for frame in self.link.receive(self._run_timers() - time.monotonic()):
            if handler := self.handlers.get(frame.topic):
                try:
                    handler(frame)
                except BadFrame as fault:
                    self.link.dropped[str(fault)] += 1
        for _ in range(self._posted.qsize()):
            self._posted.get()()
            os.read(self._wake_read, 1)

    def _run_timers(self) -> float:
        """Returns when the next is due."""
        now = time.monotonic()
        soonest = now + 1
        for chore in self._timers:
            if chore.due <= now:
                chore.due = now + chore.period
                chore.work()
            soonest = min(soonest, chore.due)
        return soonest
