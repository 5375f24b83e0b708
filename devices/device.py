"""The contract of a device, ours or a plug-in. Timing, gaps and reconnecting are the feed's job."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from ..errors import CardiobusError
from ..heart.signal import Signal

WAIT_S = 0.1
"""About how long `read` may wait."""

MAX_RATE = 48_000
MAX_CHANNELS = 64


class Packet(NamedTuple):
    """What a device has delivered since the last read."""

    samples: ArrayLike = ()
    """A row per instant, in the channels' units. NaN stands for each sample known to be lost."""
    intervals: Sequence[float] = ()
    """RR intervals in seconds, from a device without channels."""
    after_loss: bool = False
    """Something of unknown length was lost just before; the clock will tell how much."""
    battery: float | None = None
    """In percent."""
    remark: str = ""
    """A line for the user, told once."""


class Device:
    """A source of samples or RR intervals.

    Built as `Class(address, **options)`, which checks the options and touches no hardware.

    Any exception from `open` or `read` leads to `close` and a new attempt, except that a
    CardiobusError from the very first `open` ends the source. One thread makes all the calls.
    """

    burst_s: float = 0.05
    """How long the device saves samples up before it sends them."""
    start_s: float = 0.0
    """How much longer than any other silence the wait for its first samples may be."""

    def open(self) -> Signal:
        """Connect, start the device, and describe what it will deliver."""
        raise NotImplementedError

    def read(self) -> Packet | None:
        """What has arrived, or None after waiting for about `WAIT_S`."""
        raise NotImplementedError

    def close(self) -> None:
        """Stop the device and let go of it. Also called after an `open` that failed halfway."""


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise CardiobusError(f"{name}={value} will not do. Choose one of: {', '.join(map(str, choices))}.")


def check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise CardiobusError(f"{name}={value:g} will not do. Give a number from {low:g} to {high:g}.")
