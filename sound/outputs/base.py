"""The base class of live outputs."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ..notes import Cue

Clock = Callable[[], float]
Report = Callable[[str], None]


class Output:
    """Cues are timed on `clock`. A fault is a CardiobusError while opening, and goes to `report` later."""

    def __init__(self, clock: Clock, report: Report) -> None:
        self.clock, self.report = clock, report

    @property
    def state(self) -> str:
        """A few words for the status."""
        raise NotImplementedError

    def play(self, cues: Sequence[Cue]) -> None:
        raise NotImplementedError

    def reconnect(self) -> None:
        """Called about once a second, to notice what has gone and bring it back."""

    def close(self) -> None:
        raise NotImplementedError


@contextmanager
def stderr_silenced() -> Iterator[None]:
    """ALSA and JACK print their complaints straight to the standard error."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
