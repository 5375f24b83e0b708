"""The BITalino (r)evolution BLE, which takes the same commands and sends the same frames over GATT."""

import asyncio
from collections.abc import Sequence

import numpy as np
from bleak import BleakClient

from ...heart.signal import Samples, Signal
from ..bluetooth.peripheral import Advertiser, Peripheral
from ..device import Packet
from . import protocol
from .decoder import Decoder

SERVICE = "c566488a-0882-4e1b-a6d0-0b717e652234"
COMMANDS = "4051eb11-bf0a-4c74-8730-a48f4193fcea"
FRAMES = "40fdba6b-672e-47c4-808a-e529adff3633"


class BleBitalino(Peripheral):
    """Gives counts, once `rate` and `ports` are set."""

    title = "BITalino BLE"
    signal = Signal(0.0)  # The driver describes it.
    characteristic = FRAMES
    rate: int
    ports: Sequence[int]

    @staticmethod
    def recognises(advertiser: Advertiser) -> bool:
        return SERVICE in advertiser.services or "bitalino" in advertiser.name.lower()

    async def start(self, client: BleakClient) -> None:
        """It may be streaming still, for a process that was killed. Those frames have other channels."""
        await self.stop(client)
        await self._send(client, protocol.RATES[self.rate])
        self.discard_notifications()
        self._decoder = Decoder(len(self.ports))
        await self._send(client, protocol.start_command(self.ports))

    async def stop(self, client: BleakClient) -> None:
        await self._send(client, protocol.STOP)

    def decode(self, data: bytes) -> Packet:
        return Packet(self._decoder.push(data))

    async def _send(self, client: BleakClient, command: int) -> None:
        await client.write_gatt_char(COMMANDS, bytes([command]))
        await asyncio.sleep(protocol.COMMAND_GAP_S)


class BleSession:
    """One connection. The board outlives it, so that an address that was searched for is kept."""

    def __init__(self, board: BleBitalino) -> None:
        self._board = board

    def is_first_generation(self) -> bool:
        return False

    def start(self, rate: int, ports: Sequence[int]) -> None:
        self._board.rate, self._board.ports = rate, ports
        self._board.open()

    def read(self) -> Samples:
        packet = self._board.read()
        return np.asarray(packet.samples if packet else (), np.float32).reshape(-1, len(self._board.ports))

    def close(self) -> None:
        self._board.close()
