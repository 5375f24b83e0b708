"""The bytes that a BITalino understands and sends."""

import re
from collections.abc import Sequence

BAUD = 115_200
PORTS = 6
COMMAND_GAP_S = 0.1

STOP = 0x00
VERSION = 0x07
STATE = 0x0B
IDLE = 0xFF
"""Stops from any mode; the first generation does not know it."""
RATES = {1: 0x03, 10: 0x43, 100: 0x83, 1000: 0xC3}

SEQUENCES = 16
BITS = (10, 10, 10, 10, 6, 6)
"""The resolution of a channel goes by its place in the frame, not by its port."""
_HEADER_BITS = 12  # Sequence number, CRC and the digital pins, four bits each.

SUPPLY_V = 3.3
ECG_SPAN_MV = SUPPLY_V / 1100 * 1000

FIRST_WITH_STATE = (4, 2)
_FIRST_WITH_LONG_STATE = (5, 2)
_VERSION_LINE = re.compile(rb"BITalino[ _]*[vV]([0-9]{1,4})\.([0-9]{1,4})[^\n]*\n")
_EMPTY_V, _FULL_V = 3.3, 4.2


def start_command(ports: Sequence[int]) -> int:
    return sum(1 << port for port in ports) << 2 | 1


def frame_size(channels: int) -> int:
    return (_HEADER_BITS + sum(BITS[:channels]) + 7) // 8


def _remainder(value: int) -> int:
    """Of twelve bits, divided by x⁴ + x + 1."""
    for shift in range(7, -1, -1):
        if value >> (shift + 4) & 1:
            value ^= 0b10011 << shift
    return value


_REMAINDERS = [_remainder(value) for value in range(1 << 12)]


def _crc(message: bytes) -> int:
    remainder = 0
    for byte in message:
        remainder = _REMAINDERS[remainder << 8 | byte]
    return remainder


def seal(message: bytes) -> bytes:
    """Put the CRC into the low four bits of the last byte, which are zero."""
    return message[:-1] + bytes([message[-1] | _crc(message)])


def is_intact(message: bytes) -> bool:
    return _crc(message) == 0


def encode(sequence: int, counts: Sequence[int], digital: int = 0) -> bytes:
    size = frame_size(len(counts))
    shift = 8 * size - _HEADER_BITS
    number = (sequence % SEQUENCES << 8 | digital) << shift
    for count, bits in zip(counts, BITS, strict=False):
        shift -= bits
        number |= count << shift
    return seal(number.to_bytes(size, "little"))


def sequence_of(frame: bytes) -> int:
    return frame[-1] >> 4


def counts_of(frame: bytes, channels: int) -> list[int]:
    number, shift = int.from_bytes(frame, "little"), 8 * len(frame) - _HEADER_BITS
    counts = []
    for bits in BITS[:channels]:
        shift -= bits
        counts.append(number >> shift & (1 << bits) - 1)
    return counts


def firmware(reply: bytes) -> tuple[int, int] | None:
    match = _VERSION_LINE.search(reply)
    return (int(match[1]), int(match[2])) if match else None


def state_size(version: tuple[int, int]) -> int:
    return 17 if version >= _FIRST_WITH_LONG_STATE else 16


def battery_count(state: bytes) -> int:
    return int.from_bytes(state[2 * PORTS : 2 * PORTS + 2], "little")


def battery_percent(count: int) -> float:
    """A rough figure: linear in the voltage of the cell, which the board halves before it measures it."""
    volts = 2 * SUPPLY_V * count / (1 << BITS[0])
    return float(min(max(round(100 * (volts - _EMPTY_V) / (_FULL_V - _EMPTY_V)), 0), 100))
