"""Delivery to one recipient. Each has a thread, so a slow server holds up nobody else."""

import time
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from threading import Event, Thread

from ...errors import CardiobusError
from ...formats.report.labels import name_of
from . import wording
from .outbox import Outbox
from .rate_limits import Batch, next_batch
from .recipient import Recipient
from .settings import Settings

POLL_S = 1.0
FIRST_RETRY_S, LAST_RETRY_S = 2.0, 120.0


class DeliveryThread(Thread):
    """Sends one recipient's alerts. `error_text` is why the last attempt failed.

    Back-off is by subject and label, so a new kind of alert is always tried at once.
    """

    def __init__(self, name: str, settings: Settings, outbox: Outbox, say: Callable[[str], None]) -> None:
        super().__init__(name=name, daemon=True)
        self.error_text: str | None = None
        self.sent = 0
        self._settings, self._outbox, self._say = settings, outbox, say
        self._failures: Counter[tuple[str, str]] = Counter()
        self._retry_at: dict[tuple[str, str], float] = {}
        self._wakeup = Event()
        self._stopping = False

    @cached_property
    def recipient(self) -> Recipient:
        return Recipient(self.name, self._settings.to[self.name])

    def wake(self) -> None:
        self._wakeup.set()

    def stop(self) -> None:
        """End after the message that is on its way."""
        self._stopping = True
        self.wake()

    def run(self) -> None:
        _ = self.recipient  # Loaded now, and not when every second counts.
        while not self._stopping:
            if not self.deliver():
                self._wakeup.wait(POLL_S)
                self._wakeup.clear()

    def deliver(self, limits: bool = True) -> bool:
        """Try the next message. False if there is none, or it failed."""
        backing_off = {group for group, due in self._retry_at.items() if time.monotonic() < due}
        batch = next_batch(self._outbox.alerts(self.name), self._settings, time.time(), backing_off, limits)
        if batch is None:
            return False
        group = batch.alert.group
        try:
            self._send(batch)
        except CardiobusError as error:
            self.error_text = str(error)
            pause_s = FIRST_RETRY_S * 2 ** min(self._failures[group], 16)
            self._retry_at[group] = time.monotonic() + min(pause_s, LAST_RETRY_S)
            self._failures[group] += 1
            return False
        # The server is back, so nothing need wait for its retry.
        self._retry_at.clear()
        del self._failures[group]
        return True

    def _send(self, batch: Batch) -> None:
        alert = batch.alert
        self.recipient.send(
            wording.compose(batch, self._outbox.strip(alert), time.time(), self.recipient.room)
        )
        self._outbox.settle(alert, batch.held + batch.dropped)
        self.sent, self.error_text = self.sent + 1, None
        self._say(f"Sent an alert to {self.name}: {name_of(alert.label)}, {wording.plain(alert.subject)}.")
