"""The ECG of a Polar H10: `polar:[ADDRESS]`."""

import asyncio
import struct
from contextlib import suppress

import numpy as np
from bleak import BleakClient

from ...heart.signal import Channel, Signal
from ..device import Packet
from .peripheral import REPLY_S, Advertiser, Peripheral

CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"

START = bytes.fromhex("02 00 00 01 82 00 01 01 0E 00")  # ECG, at 130 Hz, with 14 bits.
STOP = bytes.fromhex("03 00")
_START_REPLY = bytes.fromhex("F0 02 00")
_SUCCESS, _ALREADY_STARTED = 0, 6

RATE = 130.0
RATE_TOLERANCE = 0.05
LONGEST_COUNTED_LOSS_S = 10
_HEADER = struct.Struct("<BQB")  # Measurement, time of the last sample in ns, frame type.
_SAMPLE_BYTES = 3


class PolarEcg(Peripheral):
    title = "Polar H10"
    signal = Signal(RATE, (Channel("ECG"),))
    characteristic = DATA
    burst_s = 73 / RATE
    start_s = 45.0  # Its ECG often begins half a minute after the command.
    _last_ns: int | None = None

    @staticmethod
    def recognises(advertiser: Advertiser) -> bool:
        return advertiser.name.startswith("Polar H10")

    async def start(self, client: BleakClient) -> None:
        self._last_ns = None
        self._status: int | None = None
        replied = asyncio.Event()

        def note_reply(_: object, reply: bytearray) -> None:
            if reply.startswith(_START_REPLY) and len(reply) > len(_START_REPLY):
                self._status = reply[len(_START_REPLY)]
                replied.set()

        await client.start_notify(CONTROL, note_reply)
        await client.write_gatt_char(CONTROL, START, response=True)
        with suppress(TimeoutError):  # The reply may be as late as the ECG.
            await asyncio.wait_for(replied.wait(), REPLY_S)
        self._check_status()

    def read(self) -> Packet | None:
        self._check_status()
        return super().read()

    def _check_status(self) -> None:
        if self._status not in (None, _SUCCESS, _ALREADY_STARTED):
            raise ConnectionError(
                f"the Polar H10 will not start its ECG (status {self._status}); close other apps"
            )

    async def stop(self, client: BleakClient) -> None:
        """Left running, the ECG drains the battery even when the strap is off."""
        await client.write_gatt_char(CONTROL, STOP, response=True)

    def decode(self, data: bytes) -> Packet:
        body = data[_HEADER.size :]
        if not body or len(body) % _SAMPLE_BYTES:
            return Packet()  # The next time stamp will show the loss.
        measurement, last_ns, frame_type = _HEADER.unpack_from(data)
        if measurement or frame_type:
            return Packet()
        cells = (body[at : at + _SAMPLE_BYTES] for at in range(0, len(body), _SAMPLE_BYTES))
        millivolts = np.array([int.from_bytes(cell, "little", signed=True) for cell in cells]) / 1000
        before, self._last_ns = self._last_ns, last_ns
        lost = 0 if before is None else round((last_ns - before) * 1e-9 * RATE) - len(millivolts)
        if abs(lost) <= 1 + RATE_TOLERANCE * len(millivolts):
            return Packet(millivolts)
        if 0 < lost <= LONGEST_COUNTED_LOSS_S * RATE:
            return Packet(np.concatenate([np.full(lost, np.nan), millivolts]))
        return Packet(millivolts, after_loss=True)
