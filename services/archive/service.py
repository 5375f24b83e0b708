"""The archive service: while a run lasts, it keeps each target up to date."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from ...errors import CardiobusError
from ...runtime.data_dir import DataDir
from ...runtime.final_send import final_send
from ...runtime.manifest import Program
from ...runtime.process import Process
from ...runtime.sink import Sink
from ...runtime.worker import in_background
from .sender import Sender, delay, exchange, refusals
from .settings import Settings
from .targets import target_for

__all__ = ["Archive", "Settings", "check", "finish"]

POLL_S = 2.0
LAST_RETRY_S = 120.0
LATER = "The next run goes on from there, or `cardiobus archive send CONFIG.toml`."


def check(settings: Settings) -> None:
    for name, destination in settings.to.items():
        target_for(name, destination)


def finish(data: DataDir, settings: Settings, say: Callable[[str], None]) -> None:
    """After the run, whose recordings were sealed only as it ended."""
    with final_send("recordings", LATER, say):
        for sender in (Sender(data, name, destination, say) for name, destination in settings.to.items()):
            if waiting := sender.waiting():
                megabytes = sum(recording.size for recording in waiting) / 1e6
                say(f"Sending {megabytes:.1f} MB to {sender.name}. Ctrl-C leaves the rest for later.")
                if problems := exchange(sender):
                    say(" ".join([*problems, LATER]))


class Archive(Sink):
    """Reads no topic, only the folder of recordings. Uploads survive a cut, so `close` awaits none."""

    def __init__(self, process: Process, program: Program) -> None:
        super().__init__(process, program)
        self.settings = self.section("archive", Settings)
        say = partial(self.note, again=True)
        self._senders = [
            Sender(self.data, name, destination, say) for name, destination in self.settings.to.items()
        ]
        self._waiting = {sender.name: 0 for sender in self._senders}
        for sender in self._senders:
            # A thread that fails takes the process with it, and so is restarted.
            in_background(partial(self._serve, sender)).add_done_callback(lambda end: self.post(end.result))

    def describe(self) -> dict[str, Any]:
        return {
            "to": {s.name: {"waiting": self._waiting[s.name], "sending": s.sending} for s in self._senders}
        }

    def _serve(self, sender: Sender) -> None:
        pause_s, notes_due = POLL_S, 0.0
        while True:
            self._waiting[sender.name] = before = len(sender.waiting())
            problems = []
            try:
                sender.send()
                if time.monotonic() >= notes_due:
                    sender.fetch_notes()
                    notes_due = time.monotonic() + self.settings.notes_every_s
                pause_s = POLL_S
            except (CardiobusError, OSError) as error:
                problems.append(delay(sender, error))
                pause_s = POLL_S if len(sender.waiting()) < before else min(2 * pause_s, LAST_RETRY_S)
            self._waiting[sender.name] = len(sender.waiting())
            self.post(partial(self.alarm, sender.name, " ".join(problems + refusals(sender)) or None))
            time.sleep(pause_s)
