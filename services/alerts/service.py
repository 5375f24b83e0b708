"""The alerts service: it puts episodes into the outbox, which a thread for each recipient empties."""

import math
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from ...formats.report.strip import legend, strip_png
from ...heart.events import Beat
from ...runtime.block_span import BlockSpan
from ...runtime.data_dir import DataDir
from ...runtime.final_send import final_send
from ...runtime.manifest import Program
from ...runtime.messages import Stream
from ...runtime.process import Process, log
from ...runtime.sink import Sink
from ...runtime.stream_reader import Subscription
from . import manual_send, outbox
from .alert import Alert
from .delivery import DeliveryThread
from .ecg_buffer import KEPT_S, EcgBuffer
from .episode_tracker import DETECTED_LATE, EpisodeTracker
from .rate_limits import HOUR_S
from .recipient import Recipient
from .settings import Settings

__all__ = ["Alerts", "Settings", "check", "finish"]

CHECK_S = 0.5
STRIP_WAIT_S = 3.0
CLOSE_S = 3.0
AFTER_END_S = 2.0
LATER = "The next run sends them, or `cardiobus alerts send CONFIG.toml`."


def check(settings: Settings) -> None:
    for name, url in settings.to.items():
        Recipient(name, url)


def finish(data: DataDir, settings: Settings, say: Callable[[str], None]) -> None:
    """After the run: a last attempt at what waits."""
    with final_send("alerts", LATER, say):
        if any(alert.state == "waiting" for alert in outbox.read(data)):
            say("Sending the last alerts. Ctrl-C leaves them for later.")
            if left := manual_send.send_waiting(data, settings, say):
                say(" ".join([*left, LATER]))


class Alerts(Sink):
    """`state` holds a tracker for each stream. An alert is in its tracker, in the outbox, or in both."""

    def __init__(self, process: Process, program: Program) -> None:
        super().__init__(process, program)
        self.settings = self.section("alerts", Settings)
        self._trackers: dict[str, EpisodeTracker] = self.state.setdefault("trackers", {})
        self._buffers: dict[str, EcgBuffer] = {}
        self._outbox = outbox.Outbox(self.data)
        say = partial(self.note, again=True)
        self._threads = [DeliveryThread(name, self.settings, self._outbox, say) for name in self.settings.to]
        self._outbox.give_up(self.settings.give_up_h * HOUR_S)
        for thread in self._threads:
            thread.start()
        self.every(CHECK_S, self._check_delivery)

    def resume(self, stream: Stream) -> dict[str, int] | None:
        """The ECG is read again from some seconds back, which is cheaper than checkpointing it."""
        places = super().resume(stream)
        if places and "filtered" in places and stream.id in self._trackers:
            return places | {"filtered": self._trackers[stream.id].ecg_from_seq}
        return places

    def on_open(self, stream: Stream) -> None:
        self._trackers.setdefault(stream.id, EpisodeTracker())
        self._buffers[stream.id] = EcgBuffer(stream.signal)

    def needed_from(self, subscription: Subscription) -> int:
        """Earlier by the blocks of twice `KEPT_S`, since `resume` reads the ECG again."""
        return max(super().needed_from(subscription) - round(2000 * KEPT_S / self.config.bus.block_ms), 0)

    def on_span(self, stream: Stream, topic: str, span: BlockSpan) -> None:
        tracker, buffer, block = self._trackers[stream.id], self._buffers[stream.id], span.block
        if topic == "filtered":
            buffer.add(span.seq, block)
            buffer.trim(tracker.due[0].until if tracker.due else math.inf)
            tracker.ecg_from_seq = buffer.first_seq
        elif topic == "rhythm":
            buffer.classified_until = block.until
            tracker.push(self.settings, stream, block.events, block.until)
        else:
            buffer.beat = next((event for event in block.events if isinstance(event, Beat)), buffer.beat)
        if tracker.due:
            self._post_due(tracker, buffer, STRIP_WAIT_S)

    def on_close(self, stream: Stream) -> None:
        self._post_due(self._trackers.pop(stream.id), self._buffers.pop(stream.id), 0)

    def describe(self) -> dict[str, Any]:
        waiting = self._waiting()
        return {
            "to": {each.name: {"sent": each.sent, "waiting": waiting[each.name]} for each in self._threads}
        }

    def close(self) -> None:
        super().close()
        for thread in self._threads:
            thread.stop()
        deadline = time.monotonic() + CLOSE_S
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))
        if not any(thread.is_alive() for thread in self._threads):
            self._outbox.close()

    def _post_due(self, tracker: EpisodeTracker, buffer: EcgBuffer, patience_s: float) -> None:
        """Move due alerts to the outbox, after waiting briefly for an ECG that lags behind the rhythm."""
        while tracker.due:
            alert = tracker.due[0]
            if alert not in self._outbox:
                wanted = self._wants_strip(alert) and bool(buffer.signal.channels)
                if (
                    wanted
                    and not buffer.reaches(alert.until)
                    and abs(time.time() - alert.raised) < patience_s
                ):
                    return
                self._outbox.add(alert, _draw(alert, buffer) if wanted else None)
            del tracker.due[0]
            for thread in self._threads:
                thread.wake()

    def _wants_strip(self, alert: Alert) -> bool:
        rule = self.settings.rules_for(alert.subject, alert.label).get(alert.recipient)
        return rule is not None and rule.strip and alert.label not in DETECTED_LATE

    def _waiting(self) -> Counter[str]:
        return Counter(alert.recipient for alert in self._outbox.alerts() if alert.state == "waiting")

    def _check_delivery(self) -> None:
        for id, buffer in self._buffers.items():
            self._post_due(self._trackers[id], buffer, STRIP_WAIT_S)
        self._outbox.give_up(self.settings.give_up_h * HOUR_S)
        if self._outbox.error_text:
            self._outbox.save()
        cause = self._outbox.error_text
        self.alarm("disk", cause and f"Alerts go out, but would not outlive a restart: {cause}.")
        waiting = self._waiting()
        for thread in self._threads:
            if not thread.is_alive():
                raise RuntimeError(f"The delivery to {thread.name} has died. A restart brings it back.")
            cause = thread.error_text if waiting[thread.name] else None
            self.alarm(f"to {thread.name}", cause and f"Alerts to {thread.name} wait, as {cause}.")


def _draw(alert: Alert, buffer: EcgBuffer) -> bytes | None:
    """An episode that is over is shown with a little of what followed."""
    try:
        if excerpt := buffer.excerpt(
            min(alert.until + AFTER_END_S * alert.over, max(buffer.classified_until, alert.until))
        ):
            alert.strip = legend(excerpt)
            return strip_png(excerpt)
    except Exception:  # Better an alert without a picture than none.
        log.exception("The strip could not be drawn")
    return None
