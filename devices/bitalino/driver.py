"""A BITalino as a device: `bitalino:ADDRESS[,channels=A2][,rate=1000][,backend=native]`."""

import time
from collections.abc import Callable, Sequence
from typing import Protocol

from ...heart.signal import Samples, Signal
from .. import transport
from ..device import Device, Packet, check_choice
from . import protocol
from .decoder import CONFIRMING_FRAMES, Decoder
from .sensors import Wiring
from .vendor import VendorSession

REPLY_S = 3.0


class Session(Protocol):
    """One connection to a board."""

    def start(self, rate: int, ports: Sequence[int]) -> int | None:
        """Gives the battery's count, if the firmware tells it. It can be asked only while idle."""

    def read(self) -> Samples:
        """Counts, with the ports in ascending order."""

    def close(self) -> None: ...


class Bitalino(Device):
    def __init__(self, address: str, channels: str = "A2", rate: int = 1000, backend: str = "native") -> None:
        transport.check_address(address)
        check_choice("rate", rate, protocol.RATES)
        check_choice("backend", backend, BACKENDS)
        self.burst_s = Device.burst_s + CONFIRMING_FRAMES / rate
        self._address, self._rate, self._backend = address, rate, backend
        self._wiring = Wiring(channels)
        self._session: Session | None = None
        self._battery: float | None = None

    def open(self) -> Signal:
        self._session = BACKENDS[self._backend](self._address)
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

    def start(self, rate: int, ports: Sequence[int]) -> int | None:
        self._stop_streaming()
        version = protocol.firmware(self._ask(protocol.VERSION, protocol.firmware))
        assert version
        battery = None
        if version >= protocol.FIRST_WITH_STATE:
            size = protocol.state_size(version)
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


BACKENDS: dict[str, Callable[[str], Session]] = {"native": NativeSession, "vendor": VendorSession}
