"""Between the web thread's event loop and whatever blocks."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from ...bus.actor import Actor
from ..runtime.process import in_background

T = TypeVar("T")


async def blocking(work: Callable[..., T], *arguments: Any) -> T:
    """In a thread of its own. It is finished even if the caller leaves, but never holds up the exit."""
    return await _outcome(in_background(lambda: work(*arguments)))


async def on_loop_of(actor: Actor, work: Callable[[], T]) -> T:
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    actor.post(run)
    return await _outcome(outcome)


async def _outcome(outcome: Future[T]) -> T:
    waited = asyncio.wrap_future(outcome)
    waited.add_done_callback(lambda done: done.cancelled() or done.exception())
    return await asyncio.shield(waited)
