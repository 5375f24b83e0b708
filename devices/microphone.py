"""Heart sounds from a microphone or a USB stethoscope: `mic:[NAME][,rate=4000][,backend=alsa]`."""

import queue
from collections.abc import Generator
from typing import Any

import miniaudio
import numpy as np

from .. import sound_cards
from ..errors import CardiobusError
from ..heart.signal import Channel, Signal
from .device import MAX_RATE, WAIT_S, Device, Packet, check_choice, check_range

PERIOD_MS = 20


class Microphone(Device):
    burst_s = 0.1

    def __init__(self, address: str, rate: int = 4000, backend: str = "") -> None:
        check_range("rate", rate, 1000, MAX_RATE)
        if backend:
            check_choice("backend", backend, sound_cards.BACKENDS)
        self._name, self._rate, self._backend = address, rate, backend
        self._capture: Any = None
        self._blocks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def open(self) -> Signal:
        card = self._find()
        # JACK opens all its inputs or none, and miniaudio does not survive the refusal. Others mix down.
        self._width = card.channels if card.backend == miniaudio.Backend.JACK else 1
        self._blocks = queue.SimpleQueue()
        receiver = self._receive()
        next(receiver)
        try:
            self._capture = miniaudio.CaptureDevice(
                miniaudio.SampleFormat.FLOAT32,
                nchannels=self._width,
                sample_rate=self._rate,
                buffersize_msec=PERIOD_MS,
                device_id=card.id if self._name or card.backend == miniaudio.Backend.PULSEAUDIO else None,
                backends=[card.backend],
                app_name="cardiobus",
            )
            self._capture.start(receiver)
        except miniaudio.MiniaudioError:
            raise ConnectionError("the sound input does not open; close other programs that use it") from None
        return Signal(float(self._rate), (Channel("microphone", "pcg", ""),))

    def read(self) -> Packet | None:
        try:
            block = self._blocks.get(timeout=WAIT_S)
        except queue.Empty:
            return None
        return Packet(np.frombuffer(block, np.float32).reshape(-1, self._width).mean(axis=1))

    def close(self) -> None:
        capture, self._capture = self._capture, None
        if capture:
            capture.close()

    def _receive(self) -> Generator[None, Any, None]:
        while True:
            self._blocks.put(bytes((yield)))

    def _find(self) -> sound_cards.SoundDevice:
        """A monitor would hear our own sound, so it is taken only when it is asked for as one."""
        name, known = self._name.casefold(), sound_cards.cards(self._backend)
        known = [card for card in known if not card.is_monitor or "monitor" in name]
        found = [card for card in known if name == card.name.casefold()]
        found = found or [card for card in known if name in card.name.casefold()]
        if not found:
            named = f" named like {self._name!r}" if name else ""
            raise ConnectionError(f"there is no sound input{named}; plug it in, and see `cardiobus devices`")
        if name and len({card.name for card in found}) > 1:
            choice = "; ".join(card.name for card in found)
            raise CardiobusError(
                f"Several sound inputs are named like {self._name!r}. Choose from: {choice}."
            )
        return next((card for card in found if card.is_default), found[0])
