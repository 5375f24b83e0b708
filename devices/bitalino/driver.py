"""A BITalino as a device: `bitalino:ADDRESS[,channels=A1+A2][,rate=1000][,backend=native]`."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from ...heart.signal import Samples, Signal
from .. import transport
from ..device import Device, Packet, check_choice
from . import protocol
from .decoder import CONFIRMING_FRAMES, Decoder
from .sensors import Wiring
from .vendor import VendorSession

REPLY_S = 3.0
ECG_PORT, FIRST_GENERATION_ECG_PORT = "A2", "A3"


class Session(Protocol):
    """One connection to a board."""

    def is_first_generation(self) -> bool:
        """Asked once, before `start`."""

    def start(self, rate: int, ports: Sequence[int]) -> int | None:
        """Gives the battery's count, if the firmware tells it. It can be asked only while idle."""

    def read(self) -> Samples:
        """Counts, with the ports in ascending order."""

    def close(self) -> None: ...


class Bitalino(Device):
    """Without `channels`, it reads the port on which the board's generation has its ECG."""

    def __init__(self, address: str, channels: str = "", rate: int = 1000, backend: str = "native") -> None:
        check_choice("rate", rate, protocol.RATES)
        check_choice("backend", backend, ("native", "vendor", "ble"))
        self.burst_s = Device.burst_s + CONFIRMING_FRAMES / rate
        self._connect, self._rate, self._channels = _connector(address, backend), rate, channels
        self._wiring = Wiring(channels or ECG_PORT)
        self._session: Session | None = None
        self._battery: float | None = None

    def open(self) -> Signal:
        self._session = self._connect()
        default = FIRST_GENERATION_ECG_PORT if self._session.is_first_generation() else ECG_PORT
        self._wiring = Wiring(self._channels or default)
        count = self._session.start(self._rate, self._wiring.ports)
        self._battery = None if count is None else protocol.battery_percent(count)
        return Signal(float(self._rate), self._wiring.channels)

    def read(self) -> Packet | None:
        assert self._session
        counts = self._session.read()
        if not len(counts):
            return None
        battery, self._battery = self._battery, None
        return Packet(self._wiring.physical(counts), battery=battery)

    def close(self) -> None:
        session, self._session = self._session, None
        if session:
            session.close()


class NativeSession:
    def __init__(self, address: str) -> None:
        self._address = address
        self._link = transport.connect(address, protocol.BAUD)
        self._decoder: Decoder | None = None

    def is_first_generation(self) -> bool:
        self._stop_streaming()
        version = protocol.firmware(self._ask(protocol.VERSION, protocol.firmware))
        assert version
        self._version = version
        return version < protocol.FIRST_WITH_STATE

    def start(self, rate: int, ports: Sequence[int]) -> int | None:
        battery = None
        if self._version >= protocol.FIRST_WITH_STATE:
            size = protocol.state_size(self._version)
            state = self._ask(protocol.STATE, lambda reply: len(reply) >= size)[-size:]
            battery = protocol.battery_count(state) if protocol.is_intact(state) else None
        self._send(protocol.RATES[rate])
        self._decoder = Decoder(len(ports))
        self._send(protocol.start_command(ports))
        return battery

    def read(self) -> Samples:
        assert self._decoder
        return self._decoder.push(self._link.read())

    def close(self) -> None:
        try:
            if self._decoder:
                self._send(protocol.STOP)
                self._drain()  # Closing a socket with unread bytes resets it, and the stop might be lost.
        finally:
            self._link.close()

    def _stop_streaming(self) -> None:
        """A board that a crashed program left streaming answers nothing until it is stopped."""
        for command in (protocol.IDLE, protocol.STOP):
            self._send(command)
            if self._drain():
                return
        raise ConnectionError(f"{self._address} does not stop as a BITalino would; check the address")

    def _drain(self) -> bool:
        deadline = time.monotonic() + 1
        while self._link.read():
            if time.monotonic() > deadline:
                return False
        return True

    def _ask(self, command: int, is_whole: Callable[[bytes], object]) -> bytes:
        self._send(command)
        reply, deadline = b"", time.monotonic() + REPLY_S
        while not is_whole(reply):
            if time.monotonic() > deadline:
                raise TimeoutError(f"no BITalino answers at {self._address}; switch it on")
            reply += self._link.read()
        return reply

    def _send(self, command: int) -> None:
        time.sleep(protocol.COMMAND_GAP_S)
        self._link.write(bytes([command]))


def _connector(address: str, backend: str) -> Callable[[], Session]:
    if backend == "ble":
        from .ble import BleBitalino, BleSession

        return partial(BleSession, BleBitalino(address))
    transport.check_address(address)
    return partial(VendorSession, address) if backend == "vendor" else partial(NativeSession, address)
