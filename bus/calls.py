"""Request and reply over pub/sub: a call is repeated until it is answered, and carried out once."""

import secrets
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from msgspec import Struct

from ..errors import CardiobusError
from .frame import BadFrame, Frame, body
from .link import Link

_REPEAT_S = 0.1
_REMEMBERED = 64


class Call(Struct, frozen=True):
    id: str
    caller: str
    command: str
    arguments: dict[str, Any] = {}


class Reply(Struct, frozen=True):
    id: str
    result: Any = None
    error: str | None = None


class NoAnswer(CardiobusError):
    pass


class Caller:
    """The calling end. Frames that arrive during a call, and are not its reply, go to `others`."""

    def __init__(self, link: Link, others: Callable[[Frame], object] = lambda frame: None) -> None:
        self._link, self._others = link, others
        self.name = secrets.token_hex(8)
        link.subscribe("reply", self.name)

    def call(self, process: str, command: str, arguments: dict[str, Any], timeout: float) -> Any:
        call = Call(secrets.token_hex(8), self.name, command, arguments)

        def answer(frame: Frame) -> Reply | None:
            reply = body(frame, Reply) if frame.topic == "reply" else None
            return reply if reply and reply.id == call.id else None

        reply = self.retry(lambda: self._link.notify("call", process, call), answer, timeout)
        if reply is None:
            raise NoAnswer(f"{process} did not answer within {timeout:g} s. See `cardiobus status`.")
        if reply.error is not None:
            raise CardiobusError(reply.error)
        return reply.result

    def retry(self, ask: Callable[[], None], answer: Callable[[Frame], Any], timeout: float) -> Any:
        """Repeat `ask` until `answer` makes something of a frame; None if the time runs out."""
        deadline, again = time.monotonic() + timeout, 0.0
        while (now := time.monotonic()) < deadline:
            if now >= again:
                ask()
                again = now + _REPEAT_S
            for frame in self._link.receive(again - now):
                try:
                    if (found := answer(frame)) is not None:
                        return found
                    self._others(frame)
                except BadFrame as fault:
                    self._link.dropped[str(fault)] += 1
        return None


class Responder:
    """The answering end. `handle` returns a call's result, or a Future that the caller's repeats collect."""

    def __init__(self, link: Link, handle: Callable[[Call], Any]) -> None:
        self._link, self._dispatch = link, handle
        self._results: dict[str, Future[Any]] = {}

    def answer(self, frame: Frame) -> None:
        call: Call = body(frame, Call)
        if call.id not in self._results:
            self._results[call.id] = self._start(call)
            if len(self._results) > _REMEMBERED:
                del self._results[next(iter(self._results))]
        outcome = self._results[call.id]
        if outcome.done():
            error = outcome.exception()
            reply = Reply(call.id, error=describe(error)) if error else Reply(call.id, outcome.result())
            self._link.notify("reply", call.caller, reply)

    def _start(self, call: Call) -> Future[Any]:
        outcome: Future[Any] = Future()
        try:
            result = self._dispatch(call)
        except Exception as error:
            outcome.set_exception(error)
            return outcome
        if isinstance(result, Future):
            return result
        outcome.set_result(result)
        return outcome


def describe(error: BaseException) -> str:
    return str(error) if isinstance(error, CardiobusError) else f"{type(error).__name__}: {error}"
