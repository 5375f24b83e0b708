"""A BITalino in software, which answers the real commands and streams a record in real frames."""

import time
from collections.abc import Iterator
from threading import Event

import numpy as np
from numpy.typing import NDArray

from ...heart.signal import Samples
from . import protocol
from .emulator_ports import Port

FIRMWARE = b"BITalino_v5.2\n"
BATTERY_COUNT = 610
TICK_S = 0.01
FILL = 0.85
"""How much of the span a record that is too large is scaled to."""

_RATE_OF = {command: rate for rate, command in protocol.RATES.items()}
_PWM = 0xA3


def fit(preview: Samples) -> tuple[float, float]:
    """A zero and a gain that bring a record within the ECG sensor's span: 0 and 1 if it is already."""
    values = preview[np.isfinite(preview)]
    limit = protocol.ECG_SPAN_MV / 2
    if not len(values) or np.abs(values).max() < limit:
        return 0.0, 1.0
    low, high = float(values.min()), float(values.max())
    return (low + high) / 2, FILL * limit / max((high - low) / 2, FILL * limit)


class InterpolatedSignal:
    """Endless blocks of millivolts, read at any later instants by linear interpolation."""

    def __init__(self, blocks: Iterator[Samples], rate: float) -> None:
        self._blocks, self._rate = blocks, rate
        self._window = next(blocks)
        self._first = 0

    def at(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        places = times * self._rate
        while self._first + len(self._window) < places[-1] + 2:
            past = min(max(int(places[0]) - self._first, 0), len(self._window))
            self._window = np.concatenate([self._window[past:], next(self._blocks)])
            self._first += past
        grid = self._first + np.arange(len(self._window))
        return np.column_stack([np.interp(places, grid, column) for column in self._window.T])


class EmulatedBitalino:
    """The board's command state machine.

    The record begins at the first start command and goes on while nobody listens. The ports that were asked
    for get the record's channels in turn.
    """

    def __init__(self, playback: InterpolatedSignal) -> None:
        self.firmware = FIRMWARE
        self.ports = 0
        """Those last asked for, as bits."""
        self.channels = 0
        """How many are being streamed; none while idle."""
        self._playback = playback
        self._rate = 1000
        self._threshold = 0
        self._takes_argument = False
        self._began: float | None = None
        self._first = self._sent = 0

    def command(self, byte: int, now: float) -> bytes:
        if self._takes_argument or byte == _PWM:
            self._takes_argument = not self._takes_argument
        elif byte == protocol.IDLE or (self.channels and byte == protocol.STOP):
            self.channels = 0
        elif not self.channels:
            return self._idle_command(byte, now)
        return b""

    def frames(self, now: float) -> bytes:
        """Those that have come due."""
        if self._began is None:
            return b""
        if not self.channels:
            self._playback.at(np.array([now - self._began]))  # Or a long pause would be read all at once.
            return b""
        numbers = np.arange(self._sent, int((now - self._began) * self._rate) - self._first + 1)
        if not len(numbers):
            return b""
        self._sent += len(numbers)
        values = self._playback.at((self._first + numbers) / self._rate)
        values = values[:, np.arange(self.channels) % values.shape[1]]
        present = ~np.isnan(values).any(axis=1)  # What the record lacks is lost on the way.
        levels = 1 << np.array(protocol.BITS[: self.channels])
        counts = np.clip(np.rint((values[present] / protocol.ECG_SPAN_MV + 0.5) * levels), 0, levels - 1)
        return b"".join(map(protocol.encode, numbers[present].tolist(), counts.astype(int).tolist()))

    def _idle_command(self, byte: int, now: float) -> bytes:
        if byte == protocol.VERSION:
            return self.firmware
        if byte == protocol.STATE:
            readings = [1 << protocol.BITS[0] - 1] * protocol.PORTS + [BATTERY_COUNT]
            return protocol.seal(np.array(readings, "<u2").tobytes() + bytes([self._threshold, 0, 0]))
        argument, mode = byte >> 2, byte & 0b11
        if byte in _RATE_OF:
            self._rate = _RATE_OF[byte]
        elif mode == 0:
            self._threshold = argument
        elif mode in (1, 2):  # Live and simulated acquisition.
            self.ports, self.channels = argument, argument.bit_count()
            self._began = now if self._began is None else self._began
            self._first, self._sent = int(np.ceil((now - self._began) * self._rate)), 0
        return b""


def serve(board: EmulatedBitalino, port: Port, stop: Event) -> None:
    while not stop.is_set():
        try:
            commands, now = port.receive(TICK_S), time.monotonic()
            port.send(board.frames(now) + b"".join(board.command(byte, now) for byte in commands))
        except ConnectionError:
            port.hang_up()
            board.command(protocol.IDLE, time.monotonic())
