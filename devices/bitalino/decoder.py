"""Finds the frames in a BITalino's bytes, which have no mark between them and a CRC of only four bits."""

import math

import numpy as np

from ...heart.signal import Samples
from . import protocol

RUN = 6
"""So many intact frames, numbered in order, show where frames begin. Chance: 2⁻⁴⁴ at each byte."""
CONFIRMING_FRAMES = 3
"""A frame counts once so many have followed it: one in 256 of those torn by a loss looks right."""


class Decoder:
    """Bytes in; rows of counts out, with a row of NaN for each frame that the numbers show as lost."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._size = protocol.frame_size(channels)
        self._buffer = b""
        self._aligned = True
        self._expected: int | None = None  # The number of the next frame to be checked.
        self._unconfirmed: list[bytes] = []
        self._discarded = 0  # Bytes, since the last frame that counted.

    def push(self, data: bytes) -> Samples:
        buffer, size, at = self._buffer + data, self._size, 0
        rows: list[list[int] | list[float]] = []
        while len(buffer) - at >= (size if self._aligned else RUN * size):
            frame = buffer[at : at + size]
            if not self._aligned:
                if self._is_run(buffer[at : at + RUN * size]):
                    rows += [[math.nan] * self._channels] * self._realign(frame)
                    at += size
                else:
                    self._discarded += 1
                    at += 1
            elif protocol.is_intact(frame) and self._expected in (None, protocol.sequence_of(frame)):
                self._expected = (protocol.sequence_of(frame) + 1) % protocol.SEQUENCES
                self._unconfirmed.append(frame)
                if len(self._unconfirmed) > CONFIRMING_FRAMES:
                    rows.append(protocol.counts_of(self._unconfirmed.pop(0), self._channels))
                at += size
            else:
                self._lose_alignment()
        self._buffer = buffer[at:]
        return np.array(rows, np.float32).reshape(-1, self._channels)

    def _is_run(self, data: bytes) -> bool:
        frames = [data[at : at + self._size] for at in range(0, len(data), self._size)]
        first = protocol.sequence_of(frames[0])
        return all(
            protocol.sequence_of(frame) == (first + i) % protocol.SEQUENCES and protocol.is_intact(frame)
            for i, frame in enumerate(frames)
        )

    def _lose_alignment(self) -> None:
        if self._unconfirmed:
            self._expected = protocol.sequence_of(self._unconfirmed[0])
        self._discarded = len(self._unconfirmed) * self._size
        self._unconfirmed.clear()
        self._aligned = False

    def _realign(self, first: bytes) -> int:
        """How many frames were lost, up to and with the first of the run, whose head may be another's."""
        following = (protocol.sequence_of(first) + 1) % protocol.SEQUENCES
        expected, self._expected, self._aligned = self._expected, following, True
        if expected is None:
            return 0
        least = self._discarded // self._size + 1
        return least + (following - expected - least) % protocol.SEQUENCES
