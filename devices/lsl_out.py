"""A subject's samples and beats as Lab Streaming Layer outlets."""

import math
from typing import Any

import numpy as np

from ..heart.events import Beat
from ..heart.signal import Channel, Samples, Signal
from . import lsl

BUFFER_S = 60
_UNITS = {"mV": "millivolts", "uV": "microvolts", "V": "volts"}
_TYPES = {"ecg": "ECG", "pcg": "PCG", "ppg": "PPG", "resp": "Respiration", "other": "Misc"}
_BEAT_CHANNELS = (Channel("time", "other", "seconds"), Channel("RR", "other", "seconds"))


class Outlets:
    """A subject's two LSL outlets.

    `NAME SUBJECT` carries the samples, and `NAME SUBJECT beats` a row of time and RR for each beat.

    Both are stamped with when the heart did it, not when we heard of it. `align` must come first.
    """

    def __init__(self, name: str, subject: str, signal: Signal) -> None:
        self._pylsl = lsl.library()
        self._rate = signal.rate
        self._t = self._stamp = 0.0
        self._pace = 1.0
        title = f"{name} {subject}"
        self._beats = self._outlet(f"{title} beats", "Beats", _BEAT_CHANNELS, 0.0, "double64")
        self._samples = None
        if signal.channels:
            content = _TYPES[signal.kind.partition("+")[0]]
            self._samples = self._outlet(title, content, signal.channels, signal.rate, "float32")

    def align(self, t: float, age: float, speed: float = 1.0) -> None:
        """The signal's time `t` was `age` seconds ago, and `speed` of its seconds pass in one."""
        self._t, self._stamp = t, self._pylsl.local_clock() - age
        self._pace = 1 / speed if speed else 0.0

    def age(self, t: float) -> float:
        return float(self._pylsl.local_clock() - self._stamp_of(t))

    def samples(self, first: int, samples: Samples) -> None:
        if self._samples and len(samples):
            stamps = self._stamp_of((first + np.arange(len(samples))) / self._rate)
            self._samples.push_chunk(np.array(samples), stamps.tolist())

    def beat(self, beat: Beat) -> None:
        self._beats.push_sample([beat.t, math.nan if beat.rr is None else beat.rr], self._stamp_of(beat.t))

    def close(self) -> None:
        """pylsl ends an outlet when the last reference to it goes."""
        self._samples = self._beats = None

    def _stamp_of(self, t: Any) -> Any:
        return self._stamp + (t - self._t) * self._pace

    def _outlet(self, name: str, content: str, channels: tuple[Channel, ...], rate: float, cells: str) -> Any:
        # With the same source id after a restart, inlets find the stream again by themselves.
        info = self._pylsl.StreamInfo(name, content, len(channels), rate, cells, lsl.OURS + name)
        listed = info.desc().append_child("channels")
        for channel in channels:
            node = listed.append_child("channel")
            node.append_child_value("label", channel.name)
            node.append_child_value("type", _TYPES[channel.kind])
            node.append_child_value("unit", _UNITS.get(channel.unit, channel.unit))
        return self._pylsl.StreamOutlet(info, max_buffered=BUFFER_S)
