"""Awaits work that runs on another thread than the web server's."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from ...bus.event_loop import EventLoop
from ...runtime.worker import in_background

T = TypeVar("T")


async def in_thread(work: Callable[..., T], *arguments: Any) -> T:
    """Run `work` in a thread of its own, which never holds up the exit."""
    return await _outcome(in_background(lambda: work(*arguments)))


async def on_loop_of(loop: EventLoop, work: Callable[[], T]) -> T:
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    loop.post(run)
    return await _outcome(outcome)


async def _outcome(outcome: Future[T]) -> T:
    """A caller that is cancelled stays until the work is done, and so keeps its files and its quota."""
    waited = asyncio.wrap_future(outcome)
    try:
        return await asyncio.shield(waited)
    except asyncio.CancelledError:
        await asyncio.gather(waited, return_exceptions=True)
        raise
