"""The base class of sound designs. The first line of a subclass's docstring describes it to users."""

from collections.abc import Iterable
from random import Random

from ..notes import Note
from ..pulses import Pulse
from ..tuning import Tuning

__all__ = ["Design", "Note", "Pulse"]


class Design:
    """Turns pulses into notes. Alarms, speed, volume, transposition and panning are applied afterwards.

    `tuning` is replaced when the listener changes it, so read it afresh. Draw only from `random`.
    """

    needs_p_wave = False
    """Live, the P wave comes just after its beat. Waiting for it costs a little of the time to spare."""

    def __init__(self, tuning: Tuning) -> None:
        self.tuning = tuning
        self.random = Random(tuning.seed)

    def beat(self, pulse: Pulse) -> Iterable[Note]:
        """The notes of a beat, timed from its R peak."""
        raise NotImplementedError

    def waiting(self) -> Iterable[Note]:
        """The notes of an overdue beat, timed from when it was expected. The beat ends them."""
        return ()
