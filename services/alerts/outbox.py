"""The alerts that wait, and a record of those that were sent."""

import hashlib
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from threading import RLock

from ...errors import CardiobusError
from ...runtime import json_files
from ...runtime.data_dir import DataDir
from .alert import Alert

MAX_WAITING = 500
MAX_REMEMBERED = 2000


class _Contents(json_files.VersionedJson):
    alerts: list[Alert]


def folder_of(data: DataDir) -> Path:
    return data.root / "alerts"


def read(data: DataDir) -> list[Alert]:
    """Oldest first. Anybody may look, also while a run has the outbox."""
    contents = json_files.load(folder_of(data) / "outbox.json", _Contents)
    return contents.alerts if contents else []


class Outbox:
    """The stored alerts.

    Belongs to one process at a time, and is safe in its threads.

    It works from memory, so alerts go out even when the disk takes nothing. `error_text` then says why.
    """

    def __init__(self, data: DataDir, wait: bool = False) -> None:
        self._folder = folder_of(data)
        try:
            self._lock_file = json_files.lock_file(self._folder / "lock", wait)
        except BlockingIOError:
            raise CardiobusError(
                f"Another cardiobus is sending the alerts of {data.root}. Wait for it to end."
            ) from None
        self._lock = RLock()
        self._alerts = {alert.key: alert for alert in read(data)}
        self._unsaved: dict[Path, bytes] = {}
        self.error_text: str | None = None

    def __contains__(self, alert: Alert) -> bool:
        return alert.key in self._alerts

    def alerts(self, recipient: str | None = None) -> list[Alert]:
        with self._lock:
            return [alert for alert in self._alerts.values() if recipient in (None, alert.recipient)]

    def add(self, alert: Alert, strip: bytes | None = None) -> None:
        """Does nothing if it was added before. When the outbox is full, the oldest minor alert gives way."""
        with self._lock:
            if alert in self:
                return
            self._alerts[alert.key] = alert
            if strip:
                self._unsaved[self._strip_path(alert)] = strip
            waiting = [each for each in self._alerts.values() if each.state == "waiting"]
            if len(waiting) > MAX_WAITING:
                max(waiting, key=lambda each: (each.rank, -each.raised)).state = "dropped"
            self.save()

    def strip(self, alert: Alert) -> bytes | None:
        with self._lock, suppress(OSError):
            return self._unsaved.get(path := self._strip_path(alert)) or path.read_bytes()
        return None

    def settle(self, sent: Alert, mentioned: Iterable[Alert]) -> None:
        with self._lock:
            sent.state, sent.settled = "sent", time.time()
            for alert in mentioned:
                alert.state, alert.settled = "mentioned", sent.settled
            self.save()

    def give_up(self, older_than_s: float) -> None:
        with self._lock:
            limit = time.time() - older_than_s
            stale = [
                each for each in self._alerts.values() if each.state == "waiting" and each.raised < limit
            ]
            for alert in stale:
                alert.state = "dropped"
            if stale:
                self.save()

    def save(self) -> None:
        with self._lock:
            past = [key for key, alert in self._alerts.items() if alert.state != "waiting"]
            for key in past[:-MAX_REMEMBERED]:
                del self._alerts[key]
            try:
                self._write()
                self.error_text = None
            except OSError as error:
                self.error_text = error.strerror

    def close(self) -> None:
        self._lock_file.close()

    def _write(self) -> None:
        wanted = {self._strip_path(a) for a in self._alerts.values() if a.state == "waiting" and a.strip}
        self._unsaved = {path: strip for path, strip in self._unsaved.items() if path in wanted}
        for path in set(self._folder.glob("*.png")) - wanted:
            path.unlink()
        for path, strip in self._unsaved.items():
            path.write_bytes(strip)
        json_files.store(self._folder / "outbox.json", _Contents(list(self._alerts.values())))
        self._unsaved = {}

    def _strip_path(self, alert: Alert) -> Path:
        return self._folder / f"{hashlib.sha256(repr(alert.key).encode()).hexdigest()[:24]}.png"
