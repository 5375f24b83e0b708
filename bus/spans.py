"""Spans: consecutive frames of one stream, held as one.

A process pays for each message that it handles, hardly for its size. So the services send each other no
single frames, but notices that hold the spans of all streams, in two lanes.
"""

from collections.abc import Iterable, Iterator
from typing import Any, Protocol, Self, TypeVar

LIVE = "live"
"""The lane on which a topic's spans are sent as soon as they exist."""

BATCH = "batch"
"""The lane on which the same spans are sent joined, a few times a second."""


class FrameSpan(Protocol):
    """The frames `seq` to before `end` of a stream. What they hold is no concern of the bus."""

    stream: str
    seq: int
    end: int

    def fits(self, shape: int, /) -> bool:
        """Whether a span from the network holds together, and has the shape that its reader expects."""

    def between(self, seq: int, end: int) -> Self:
        """Some of the frames."""

    def bodies(self) -> Iterator[Any]:
        """The body of each frame."""

    @classmethod
    def joined(cls, spans: Iterable[Self]) -> list[Self]:
        """The same frames in as few spans as can hold them."""

    @classmethod
    def joiner(cls) -> "Joiner[Self]": ...


S = TypeVar("S", bound=FrameSpan)


class Joiner(Protocol[S]):
    """Does as `joined` does, a span at a time. `take` gives the `spans` so far, and begins anew."""

    @property
    def spans(self) -> list[S]: ...

    def add(self, span: S) -> None: ...

    def take(self) -> list[S]: ...
