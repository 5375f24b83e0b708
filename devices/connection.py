"""Keeps one device connected, on a thread of its own, so that a driver that hangs holds nobody up."""

import contextlib
import math
import threading
import time
from collections import deque
from typing import NamedTuple

import numpy as np

from ..errors import CardiobusError
from ..heart.signal import Samples, Signal
from .device import MAX_CHANNELS, MAX_RATE, Device, Packet

SILENCE_S = 3.0
"""A device that says nothing for this long, and four of its bursts, is opened anew."""
RETRY_S = (0.2, 0.5, 1.0, 2.0)
CLOSE_S = 5.0
BACKLOG = 10_000
"""Packets kept for a reader that has stalled: some minutes."""


class ReceivedPacket(NamedTuple):
    time: float
    samples: Samples
    packet: Packet


class DeviceConnection:
    """A reconnecting reader of one device.

    Fills `arrivals` and `messages`, and sets `signal` or `failure` when the device first answers.
    """

    def __init__(self, device: Device, burst_s: float, signal: Signal | None) -> None:
        self.signal = signal
        self.failure: CardiobusError | None = None
        self.arrivals: deque[ReceivedPacket] = deque()
        self.messages: deque[str] = deque(maxlen=100)
        self._device = device
        self._silence_s = SILENCE_S + 4 * burst_s
        self._reported: set[str] = set()
        self._attempts = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="device", daemon=True)
        self._thread.start()

    def close(self) -> None:
        if not self._closing.is_set():
            self._closing.set()
            self._thread.join(CLOSE_S)

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._receive(self._open())
            except Exception as error:
                if isinstance(error, CardiobusError) and self.signal is None:
                    self.failure = error
                    return
                self._report(f"No signal: {_explain(error)}. Trying again.")
            finally:
                with contextlib.suppress(Exception):  # A device that is gone cannot be told to stop.
                    self._device.close()
            self._closing.wait(RETRY_S[min(self._attempts, len(RETRY_S) - 1)])
            self._attempts += 1

    def _open(self) -> Signal:
        signal = self._device.open()
        if not isinstance(signal, Signal):
            raise CardiobusError(f"{type(self._device).__name__}.open() must return a Signal.")
        if not 0 < signal.rate <= MAX_RATE or len(signal.channels) > MAX_CHANNELS:
            raise CardiobusError(
                f"The device gives {describe(signal)}. "
                f"Set it to at most {MAX_CHANNELS} channels and {MAX_RATE} Hz."
            )
        if self.signal not in (None, signal):
            raise ConnectionError(f"the device now gives {describe(signal)}, unlike before; set it back")
        self.signal = signal
        return signal

    def _receive(self, signal: Signal) -> None:
        last_packet, flowing, cut = time.monotonic(), False, True
        start_s = float(getattr(self._device, "start_s", 0.0))
        while not self._closing.is_set():
            packet = self._device.read()
            now = time.monotonic()
            if packet is None:
                if (silent_s := now - last_packet) > self._silence_s + start_s * (not flowing):
                    raise TimeoutError("the device is silent")
                if silent_s > self._silence_s:
                    self._report(f"Connected. The first samples may take {start_s:g} s.")
                continue
            samples = _checked_samples(packet, signal)
            if not flowing and (len(samples) or len(packet.intervals)):
                self._reported.clear()
                self._report(f"Receiving {describe(signal)}.")
                flowing, self._attempts = True, 0
            if packet.remark:
                self._report(packet.remark)
            last_packet, full = now, len(self.arrivals) >= BACKLOG
            if not full:
                self.arrivals.append(ReceivedPacket(now, samples, _checked(packet, cut)))
            cut = full

    def _report(self, text: str) -> None:
        if text not in self._reported:
            self._reported.add(text)
            self.messages.append(text)


def describe(signal: Signal) -> str:
    if not signal.channels:
        return "RR intervals"
    return f"{', '.join(f'{c.name} ({c.kind}, {c.unit})' for c in signal.channels)} at {signal.rate:g} Hz"


def _explain(error: Exception) -> str:
    text = " ".join(str(error).split()).rstrip(".")
    if text and isinstance(error, OSError | CardiobusError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def _checked_samples(packet: Packet, signal: Signal) -> Samples:
    width = len(signal.channels)
    with np.errstate(over="ignore"):
        samples = np.array(packet.samples, np.float32)
    if not samples.size:
        return np.empty((0, width), np.float32)
    if samples.ndim == 1 and width == 1:
        samples = samples[:, None]
    if samples.ndim != 2 or samples.shape[1] != width:
        raise ValueError(f"read() gave samples of shape {samples.shape} for {width} channels")
    samples[np.isinf(samples)] = np.nan
    return samples


def _checked(packet: Packet, cut: bool) -> Packet:
    intervals = [float(rr) for rr in packet.intervals]
    if not all(0 < rr < math.inf for rr in intervals):
        intervals, cut = [], True
    battery = float(packet.battery) if packet.battery is not None and 0 <= packet.battery <= 100 else None
    return Packet(intervals=intervals, after_loss=cut or packet.after_loss, battery=battery)
