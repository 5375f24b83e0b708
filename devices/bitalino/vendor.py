"""The vendor's `bitalino` package (GPLv3, installed apart) as a back end.

It cannot find its way back into the frames, so any damage ends the session and the feed opens a new one.
"""

import select
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import CardiobusError
from ...heart.signal import Samples
from ..device import WAIT_S
from . import protocol
from .decoder import CONFIRMING_FRAMES

REPLY_S = 3.0
READS_PER_S = 50
_FIRST_ANALOG_COLUMN = 5


class VendorSession:
    def __init__(self, address: str) -> None:
        self._board = _board_class()(address)
        self._block = 1
        self._unconfirmed = np.empty((0, 0), int)

    def is_first_generation(self) -> bool:
        return not self._board.isBitalino2

    def start(self, rate: int, ports: Sequence[int]) -> int | None:
        battery = int(self._board.state()["battery"]) if self._board.isBitalino2 else None
        self._board.start(rate, list(ports))
        self._block = max(1, rate // READS_PER_S)
        self._unconfirmed = np.empty((0, _FIRST_ANALOG_COLUMN + len(ports)), int)
        return battery

    def read(self) -> Samples:
        try:
            rows = np.vstack([self._unconfirmed, self._board.read(self._block)])
        except OSError:
            raise
        except Exception as error:  # The package raises nothing more specific.
            raise ConnectionError("a frame was damaged") from error
        if np.any(np.diff(rows[:, 0]) % protocol.SEQUENCES != 1):
            raise ConnectionError("frames were lost")
        self._unconfirmed = rows[-CONFIRMING_FRAMES:]
        return rows[:-CONFIRMING_FRAMES, _FIRST_ANALOG_COLUMN:].astype(np.float32)

    def close(self) -> None:
        try:
            if self._board.started:
                self._board.stop()
                self._board.drain()
        finally:
            self._board.socket.close()


def _board_class() -> Any:
    try:
        import bitalino
    except ImportError:
        raise CardiobusError(
            "backend=vendor needs the vendor's package. Run `pip install --no-deps bitalino`."
        ) from None

    class Board(bitalino.BITalino):  # type: ignore[misc]
        """The package's own waiting spins, for ever if the peer hangs up. Its protocol is left as it is."""

        _buffer = b""

        def version(self) -> str:
            self.send(protocol.IDLE)
            self.drain()
            return str(super().version())

        def receive(self, nbytes: int) -> bytes:
            while len(self._buffer) < nbytes:
                if not self._fetch(REPLY_S):
                    raise TimeoutError("the device is silent")
            data, self._buffer = self._buffer[:nbytes], self._buffer[nbytes:]
            return data

        def drain(self) -> None:
            deadline = time.monotonic() + 1
            while self._fetch(WAIT_S) and time.monotonic() < deadline:
                pass
            self._buffer = b""

        def _fetch(self, timeout: float) -> bool:
            port = self.socket
            if not select.select([port], [], [], timeout)[0]:
                return False
            data = port.read(max(1, port.in_waiting)) if self.serial else port.recv(4096)
            if not data:
                raise ConnectionError(f"{self.macAddress} hung up")
            self._buffer += data
            return True

    return Board
