"""The beats of a subject's other sensors, copied into a source's own stream.

When they arrive is a matter of chance. Once they are in the stream they have one place in it, as markers do,
so that every stage, a restart and the analysis of the recording see the same.
"""

import time
from collections.abc import Callable
from functools import partial

from msgspec import Struct

from ...bus.frame import Frame, body
from ...bus.spans import BATCH
from ...heart.events import Beat, Event, OtherBeat, PulseWave
from ...heart.signal import Signal
from ...runtime.block_span import BlockSpan
from ...runtime.messages import Stream
from ...runtime.process import Process

NOTICE_S, GONE_S = 0.5, 3.0
OLDEST_S = 5.0
"""Beats that a restarted stage brings later than this are of no more use."""


class SensorNotice(Struct, frozen=True):
    """What a source tells its subject's others. `origin` is the bus time of the stream's first sample."""

    stream: Stream
    origin: float
    speed: float
    time_s: float


def wanted_topic(own: Signal, other: Signal) -> str | None:
    """An ECG wants a pulse to check it, and heart sounds want R peaks, unless they have their own."""
    if own.columns("ecg"):
        return "pulse" if other.columns("ppg") and not own.columns("ppg") else None
    return "beats" if own.columns("pcg") and other.columns("ecg") else None


class OtherSensors:
    """`own` describes the open stream, if there is one. A subject with one sensor pays nothing for this."""

    def __init__(self, process: Process, subject: str, own: Callable[[], SensorNotice | None]) -> None:
        self._process, self._subject, self._own = process, subject, own
        self._topics: set[str] = set()
        self._has_company = False
        self._followed: SensorNotice | None = None
        self._heard_at = 0.0
        self.pending: list[OtherBeat] = []
        process.on("sensor", subject, self._on_notice)

    def announce(self) -> None:
        if own := self._own():
            self._process.link.notify("sensor", self._subject, own)

    def _on_notice(self, frame: Frame) -> None:
        own, other = self._own(), body(frame, SensorNotice)
        if own is None or own.stream.id == other.stream.id:
            return
        if not self._has_company:
            self._has_company = True
            self._process.every(NOTICE_S, self.announce)
        topic, now = wanted_topic(own.stream.signal, other.stream.signal), time.monotonic()
        is_free = not self._followed or self._followed.stream.id == other.stream.id
        if topic and other.time_s and (is_free or now - self._heard_at > GONE_S):
            self._followed, self._heard_at = other, now
            self._listen_to(topic)

    def _listen_to(self, topic: str) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            self._process.on(BATCH, topic, self._on_spans)
            self._process.link.request_route(BATCH, topic)

    def _on_spans(self, frame: Frame) -> None:
        own, other = self._own(), self._followed
        if not (own and other and own.speed == other.speed > 0):
            return
        shift = (other.origin - own.origin) * own.speed
        for span in body(frame, list[BlockSpan]):
            if span.stream == other.stream.id:
                copies = map(partial(_copied, other.stream.name, shift), span.block.events)
                self.pending += filter(None, copies)
        self.pending[:] = [
            each for each in self.pending if each.t >= 0 and abs(each.t - own.time_s) < OLDEST_S
        ]


def _copied(sensor: str, shift: float, event: Event) -> OtherBeat | None:
    t = event.t + shift
    if isinstance(event, PulseWave):
        return OtherBeat(t=t, decided=t, sensor=sensor, kind="ppg", steady=event.steady)
    is_r_peak = isinstance(event, Beat) and not event.sensor
    return OtherBeat(t=t, decided=t, sensor=sensor, kind="ecg") if is_r_peak else None
