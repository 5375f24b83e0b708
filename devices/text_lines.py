"""Numbers as lines of text, as an Arduino with an AD8232 prints them: `serial:ADDRESS,rate=HZ`."""

import math
import re
import time
from collections import Counter
from itertools import cycle
from typing import cast, get_args

import numpy as np

from ..errors import CardiobusError
from ..heart.signal import Channel, ChannelKind, Signal
from . import transport
from .device import MAX_CHANNELS, Device, Packet, check_choice, check_range

BOOT_S = 5.0
"""Opening the port resets an Arduino."""
LISTEN_S = 1.5
RATE_TOLERANCE = 0.1
LONGEST_LINE = 1024
LEADS_OFF = b"!"

_SEPARATORS = re.compile(rb"[,;\s]+")
_LABEL = re.compile(rb"[A-Za-z_]\w*\s*[:=]\s*")  # As for the Arduino's serial plotter.
_NUMBER = re.compile(rb"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def numbers_in(line: bytes) -> list[float]:
    """Nothing, unless the whole line is numbers."""
    if len(line) > LONGEST_LINE:
        return []
    cells = _SEPARATORS.split(_LABEL.sub(b"", line).strip(b",; \t\r"))
    return [float(cell) for cell in cells] if all(map(_NUMBER.fullmatch, cells)) else []


class TextLines(Device):
    """A board that prints a line for each sample.

    A value is (number - zero) * scale. The defaults suit an AD8232 board on 3.3 V and a 5 V Uno.
    """

    def __init__(
        self,
        address: str,
        rate: float = 0,
        baud: int = 115_200,
        columns: str = "",
        kind: str = "ecg",
        zero: float = 1.65 / 5 * 1024,
        scale: float = 5000 / 1024 / 1100,
    ) -> None:
        transport.check_address(address)
        if not rate:
            raise CardiobusError(
                f"Lines of text do not tell their rate. Give it, as in serial:{address},rate=250."
            )
        check_range("rate", rate, 10, 10_000)
        check_range("baud", baud, 300, 12_000_000)
        self._kinds = cast(list[ChannelKind], kind.split("+"))
        for each in self._kinds:
            check_choice("kind", each, get_args(ChannelKind))
        if len(self._kinds) not in (1, columns.count("+") + 1):
            raise CardiobusError("Give one kind, or one for each column, as in columns=1+2,kind=ecg+ppg.")
        if not (math.isfinite(zero) and math.isfinite(scale) and scale):
            raise CardiobusError("zero and scale must be finite, and scale not 0. Give the mV of one count.")
        if columns and not re.fullmatch(r"[1-9][0-9]?(\+[1-9][0-9]?)*", columns):
            raise CardiobusError(f"columns={columns} will not do. Count from 1, as in columns=2+3.")
        self._address, self._rate, self._baud = address, float(rate), baud
        self._zero, self._scale = zero, scale
        self._columns = [int(column) - 1 for column in columns.split("+")] if columns else []
        self._link: transport.Transport | None = None
        self._rest = b""
        self._width = 0

    def open(self) -> Signal:
        self._link, self._rest = transport.connect(self._address, self._baud), b""
        lines, rate = self._listen()
        widths = Counter(len(numbers) for numbers in map(numbers_in, lines) if numbers)
        # With the leads off there is nothing to count columns in.
        self._width = max(widths, key=widths.__getitem__, default=self._width or max([0, *self._columns]) + 1)
        self._check_columns()
        if abs(rate / self._rate - 1) > RATE_TOLERANCE:
            raise ConnectionError(
                f"{self._address} sends about {float(f'{rate:.2g}'):g} lines a second, not {self._rate:g}; "
                "correct rate= or the sketch"
            )
        names = [f"column {column + 1}" for column in self._columns or [0]]
        channels = (
            Channel(name, kind, "mV" if kind == "ecg" else "")
            for name, kind in zip(names, cycle(self._kinds))
        )
        return Signal(self._rate, tuple(channels))

    def read(self) -> Packet | None:
        lines = self._lines()
        if not lines:
            return None
        lost = [math.nan] * self._width
        rows = np.array([row if len(row) == self._width else lost for row in map(numbers_in, lines)])
        remark = "The leads are off. Check the electrodes." if LEADS_OFF in lines else ""
        return Packet((rows[:, self._columns or [0]] - self._zero) * self._scale, remark=remark)

    def close(self) -> None:
        connection, self._link = self._link, None
        if connection:
            connection.close()

    def _lines(self) -> list[bytes]:
        assert self._link
        *lines, rest = (self._rest + self._link.read()).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[: LONGEST_LINE + 1]
        return [line.strip() for line in lines if line.strip()]

    def _listen(self) -> tuple[list[bytes], float]:
        """Some lines, after any greeting and whatever had piled up, and how many came per second."""
        deadline = time.monotonic() + BOOT_S
        while not any(line == LEADS_OFF or numbers_in(line) for line in self._lines()):
            if time.monotonic() > deadline:
                raise TimeoutError(f"{self._address} sends no lines of numbers; check baud={self._baud}")
        self._lines()
        lines, began = [], time.monotonic()
        while (elapsed := time.monotonic() - began) < LISTEN_S:
            lines += self._lines()
        return lines, len(lines) / elapsed

    def _check_columns(self) -> None:
        # One of several columns is often a time or a counter, which must not pass for a lead.
        missing = max(self._columns) >= self._width if self._columns else self._width > 1
        if missing or len(self._columns) > MAX_CHANNELS:
            raise CardiobusError(
                f"{self._address} sends {self._width} numbers a line. "
                f"Say which of them are the signal, as in columns={self._width}."
            )
