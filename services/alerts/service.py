"""The alerts service: it watches the rhythm, and fills the outbox that the couriers empty."""

import math
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from ...errors import CardiobusError
from ...formats.report.strip import legend, strip_png
from ...heart.events import Beat
from ...runtime.data_dir import DataDir
from ...runtime.manifest import Manifest, Program
from ...runtime.messages import Block, Stream
from ...runtime.process import log
from ...runtime.sink import Sink
from . import manual_send, outbox
from .alert import Alert
from .delivery import DeliveryThread
from .ecg_buffer import EcgBuffer
from .episode_tracker import TOLD_LATE, EpisodeTracker
from .rate_limits import HOUR_S
from .recipient import Recipient
from .settings import Settings

__all__ = ["Alerts", "Settings", "check", "finish"]

TEND_S = 0.5
STRIP_WAIT_S = 3.0
CLOSE_S = 3.0
AFTERMATH_S = 2.0
LATER = "The next run sends them, or `cardiobus alerts send CONFIG.toml`."


def check(settings: Settings) -> None:
    for name, url in settings.to.items():
        Recipient(name, url)


def finish(data: DataDir, settings: Settings, say: Callable[[str], None]) -> None:
    """After the run: a last attempt at what waits."""
    try:
        if any(alert.state == "waiting" for alert in outbox.read(data)):
            say("Sending the last alerts. Ctrl-C leaves them for later.")
            if left := manual_send.send_waiting(data, settings, say):
                say(" ".join([*left, LATER]))
    except (CardiobusError, OSError) as error:
        say(f"The last alerts were not sent: {error}")
    except KeyboardInterrupt:
        say(f"Some alerts still wait. {LATER}")
        raise


class Alerts(Sink):
    """`state` holds a tracker for each stream. An alert is in its tracker, in the outbox, or in both."""

    def __init__(self, data: DataDir, manifest: Manifest, program: Program) -> None:
        super().__init__(data, manifest, program)
        self.settings = self.section("alerts", Settings)
        self._watches: dict[str, EpisodeTracker] = self.state.setdefault("watches", {})
        self._tapes: dict[str, EcgBuffer] = {}
        self._outbox = outbox.Outbox(data)
        say = partial(self.note, again=True)
        self._couriers = [DeliveryThread(name, self.settings, self._outbox, say) for name in self.settings.to]
        self._outbox.give_up(self.settings.give_up_h * HOUR_S)
        for courier in self._couriers:
            courier.start()
        self.every(TEND_S, self._tend)

    def resume(self, stream: Stream) -> dict[str, int] | None:
        """The ECG is read again from some seconds back, which is cheaper than checkpointing it."""
        places = super().resume(stream)
        if places and "filtered" in places and stream.id in self._watches:
            return places | {"filtered": self._watches[stream.id].tape_from}
        return places

    def on_open(self, stream: Stream) -> None:
        self._watches.setdefault(stream.id, EpisodeTracker())
        self._tapes[stream.id] = EcgBuffer(stream.signal)

    def on_block(self, stream: Stream, topic: str, seq: int, block: Block) -> None:
        watch, tape = self._watches[stream.id], self._tapes[stream.id]
        if topic == "filtered":
            tape.add(seq, block)
            tape.trim(watch.ripe[0].until if watch.ripe else math.inf)
            watch.tape_from = tape.first_seq
        elif topic == "rhythm":
            tape.judged = block.until
            watch.push(self.settings, stream, block.events, block.until)
        else:
            tape.beat = next((event for event in block.events if isinstance(event, Beat)), tape.beat)
        if watch.ripe:
            self._post_ripe(watch, tape, STRIP_WAIT_S)

    def on_close(self, stream: Stream) -> None:
        self._post_ripe(self._watches.pop(stream.id), self._tapes.pop(stream.id), 0)

    def describe(self) -> dict[str, Any]:
        waiting = self._waiting()
        return {
            "to": {each.name: {"sent": each.sent, "waiting": waiting[each.name]} for each in self._couriers}
        }

    def close(self) -> None:
        super().close()
        for courier in self._couriers:
            courier.leave()
        deadline = time.monotonic() + CLOSE_S
        for courier in self._couriers:
            courier.join(max(0, deadline - time.monotonic()))
        if not any(courier.is_alive() for courier in self._couriers):
            self._outbox.close()

    def _post_ripe(self, watch: EpisodeTracker, tape: EcgBuffer, patience_s: float) -> None:
        """Topics catch up each at its own pace, so the ECG may be a moment behind the rhythm."""
        while watch.ripe:
            alert = watch.ripe[0]
            if alert not in self._outbox:
                wanted = self._wants_strip(alert) and bool(tape.signal.channels)
                if wanted and not tape.reaches(alert.until) and abs(time.time() - alert.raised) < patience_s:
                    return
                self._outbox.add(alert, _draw(alert, tape) if wanted else None)
            del watch.ripe[0]
            for courier in self._couriers:
                courier.wake()

    def _wants_strip(self, alert: Alert) -> bool:
        rule = self.settings.rules_for(alert.subject, alert.label).get(alert.recipient)
        return rule is not None and rule.strip and alert.label not in TOLD_LATE

    def _waiting(self) -> Counter[str]:
        return Counter(alert.recipient for alert in self._outbox.alerts() if alert.state == "waiting")

    def _tend(self) -> None:
        for id, tape in self._tapes.items():
            self._post_ripe(self._watches[id], tape, STRIP_WAIT_S)
        self._outbox.give_up(self.settings.give_up_h * HOUR_S)
        if self._outbox.trouble:
            self._outbox.save()
        cause = self._outbox.trouble
        self.alarm("disk", cause and f"Alerts go out, but would not outlive a restart: {cause}.")
        waiting = self._waiting()
        for courier in self._couriers:
            if not courier.is_alive():
                raise RuntimeError(f"The courier to {courier.name} has died. A restart brings it back.")
            cause = courier.trouble if waiting[courier.name] else None
            self.alarm(f"to {courier.name}", cause and f"Alerts to {courier.name} wait, as {cause}.")


def _draw(alert: Alert, tape: EcgBuffer) -> bytes | None:
    """An episode that is over is shown with a little of what followed."""
    try:
        if excerpt := tape.excerpt(
            min(alert.until + AFTERMATH_S * alert.over, max(tape.judged, alert.until))
        ):
            alert.strip = legend(excerpt)
            return strip_png(excerpt)
    except Exception:  # Better an alert without a picture than none.
        log.exception("The strip could not be drawn")
    return None
