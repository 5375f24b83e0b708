"""Heart sounds from a microphone or a USB stethoscope: `mic:[NAME][,rate=4000][,backend=alsa]`."""

import queue
from collections.abc import Generator
from typing import Any

import miniaudio
import numpy as np

from ..heart.signal import Channel, Signal
from .device import MAX_RATE, WAIT_S, Device, Packet, check_choice, check_range

PERIOD_MS = 20

# Without a sound system miniaudio would fall back on one that records silence.
BACKENDS = {backend.name.lower(): backend for backend in miniaudio.Backend if backend.name != "NULL"}


def sound_system(backend: str = "") -> Any:
    """The first of miniaudio's sound systems that works here, or the one named."""
    try:
        return miniaudio.Devices([BACKENDS[backend]] if backend else list(BACKENDS.values()))
    except miniaudio.MiniaudioError:
        raise ConnectionError(f"{backend or 'the sound system'} is not running") from None


def inputs(backend: str = "") -> list[dict[str, Any]]:
    try:
        return list(sound_system(backend).get_captures())
    except miniaudio.MiniaudioError:
        raise ConnectionError("the sound system does not list its inputs") from None


class Microphone(Device):
    burst_s = 0.1

    def __init__(self, address: str, rate: int = 4000, backend: str = "") -> None:
        check_range("rate", rate, 1000, MAX_RATE)
        if backend:
            check_choice("backend", backend, BACKENDS)
        self._name, self._rate, self._backend = address, rate, backend
        self._capture: Any = None
        self._blocks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def open(self) -> Signal:
        self._blocks = queue.SimpleQueue()
        receiver = self._receive()
        next(receiver)
        try:
            self._capture = miniaudio.CaptureDevice(
                miniaudio.SampleFormat.FLOAT32,
                nchannels=1,
                sample_rate=self._rate,
                buffersize_msec=PERIOD_MS,
                device_id=self._find() if self._name else None,
                backends=[BACKENDS[self._backend]] if self._backend else list(BACKENDS.values()),
                app_name="cardiobus",
            )
            self._capture.start(receiver)
        except miniaudio.MiniaudioError:
            raise ConnectionError("no sound input opens; plug one in, and see `cardiobus devices`") from None
        return Signal(float(self._rate), (Channel("microphone", "pcg", ""),))

    def read(self) -> Packet | None:
        try:
            return Packet(np.frombuffer(self._blocks.get(timeout=WAIT_S), np.float32))
        except queue.Empty:
            return None

    def close(self) -> None:
        capture, self._capture = self._capture, None
        if capture:
            capture.close()

    def _receive(self) -> Generator[None, Any, None]:
        while True:
            self._blocks.put(bytes((yield)))

    def _find(self) -> Any:
        name, known = self._name.casefold(), inputs(self._backend)
        found = [i for i in known if name == i["name"].casefold()]
        found = found or [i for i in known if name in i["name"].casefold()]
        if len(found) != 1:
            cause = "several sound inputs are" if found else "no sound input is"
            raise ConnectionError(f"{cause} named like {self._name!r}; see `cardiobus devices`")
        return found[0]["id"]
