"""What a design is. A plug-in subclasses `Design`; the first line of its docstring describes it."""

from collections.abc import Iterable
from random import Random

from ..notes import Note
from ..pulses import Pulse
from ..tuning import Tuning

__all__ = ["Design", "Note", "Pulse"]


class Design:
    """Alarms, speed, volume, transposition and the place in the stereo field are not its concern.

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
