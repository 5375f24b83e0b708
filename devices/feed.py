"""A device as an unbroken stream of chunks, whatever happens to the device."""

import time
from collections.abc import Callable, Generator
from threading import Event

from ..heart.signal import Chunk, Signal
from .connection import DeviceConnection, ReceivedPacket
from .device import Device
from .timeline import IntervalTimeline, SampleTimeline

TICK_S = 0.02


class Feed:
    """A device's packets as contiguous chunks.

    Call `connect` or `resume`, then `chunks`, from one thread. `report` is called on that thread.
    """

    def __init__(self, device: Device, report: Callable[[str], None], tick_s: float = TICK_S) -> None:
        self.burst_s = float(getattr(device, "burst_s", Device.burst_s))
        self._device = device
        self._report, self._tick_s = report, tick_s
        self._connection: DeviceConnection | None = None

    def connect(self, stop: Event) -> Signal | None:
        """Try until the device answers; None if stopped first. Raises what trying again cannot cure."""
        connection = self._connection = DeviceConnection(self._device, self.burst_s, None)
        while connection.signal is None:
            self._report_messages(connection)
            if connection.failure:
                raise connection.failure
            if stop.wait(TICK_S):
                self.close()
                return None
        return connection.signal

    def resume(self, signal: Signal) -> None:
        """Go on with a stream that an earlier process began, without waiting for the device."""
        self._connection = DeviceConnection(self._device, self.burst_s, signal)

    def chunks(self, stop: Event, position: int = 0, behind: float = 0.0) -> Generator[Chunk, None, None]:
        """Rows from index `position`, which was due `behind` seconds ago. What was lost is NaN."""
        connection = self._connection
        if connection is None or connection.signal is None:
            raise RuntimeError("Connect or resume first.")
        before = time.monotonic()
        kind = SampleTimeline if connection.signal.channels else IntervalTimeline
        timeline = kind(connection.signal, self.burst_s, position, before - max(behind, 0.0))
        try:
            while not stop.wait(self._tick_s - time.monotonic() % self._tick_s):  # all sources tick together
                now = time.monotonic()
                self._report_messages(connection)
                while connection.arrivals:
                    _enter(connection.arrivals.popleft(), timeline)
                # Silence is judged a tick late: if this whole process was held up, the device's
                # thread has by then fetched what the system kept for it.
                for chunk in timeline.advance(before if timeline.width else now):
                    yield chunk
                    if stop.is_set():
                        return
                before = now
        finally:
            self.close()

    def close(self) -> None:
        """Leave the device stopped."""
        if self._connection:
            self._connection.close()

    def _report_messages(self, connection: DeviceConnection) -> None:
        while connection.messages:
            self._report(connection.messages.popleft())


def _enter(arrival: ReceivedPacket, timeline: SampleTimeline | IntervalTimeline) -> None:
    packet = arrival.packet
    if packet.after_loss:
        timeline.lose()
    if packet.battery is not None:
        timeline.battery(packet.battery)
    if isinstance(timeline, IntervalTimeline):
        timeline.add(packet.intervals, arrival.time)
    elif len(arrival.samples):
        timeline.add(arrival.samples, arrival.time)
