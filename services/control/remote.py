"""Finding the processes of a running instance, and calling them."""

from typing import Any

import msgspec

from ...bus.calls import Caller
from ...bus.frame import Frame, body, unpack
from ...bus.publisher import Resend, Resent
from ...errors import CardiobusError
from ..client import open_link
from ..folders import DataDir
from ..messages import Block
from ..runtime.board import Board
from ..runtime.manifest import Manifest
from ..runtime.status import Status

CALL_S = 20.0
"""Long enough for a process to be restarted in the middle of a call."""

_ROLL_CALL_S = 1.0


class Remote:
    def __init__(self, data: DataDir) -> None:
        self._data, self._link = data, open_link(data)
        self._caller = Caller(self._link)
        self._link.subscribe("resent", self._caller.name)

    def call(self, process: str, command: str, /, **arguments: Any) -> Any:
        return self._caller.call(process, command, arguments, CALL_S)

    def roll_call(self) -> Board:
        """Ask everyone to speak up, and wait until all have or a second has passed."""
        manifest = Manifest.read(self._data)
        board, supervised = Board(manifest.programs), (self._data.run / "supervisord.conf").exists()

        def complete(frame: Frame) -> bool | None:
            if frame.topic != "status":
                return None
            board.hear(frame)
            if supervised and not all(map(board.has_heard, manifest.config.nodes or [manifest.node])):
                return None
            return all(row.state == "running" for row in board.rows()) or None

        self._link.subscribe("status")
        self._caller.insist(
            lambda: self._link.notify("hello", self._caller.name, None), complete, _ROLL_CALL_S
        )
        self._link.unsubscribe("status")
        return board

    def processes(self, service: str) -> list[Status]:
        return [row for row in self.roll_call().rows() if row.service == service]

    def sources(self, subject: str | None) -> list[Status]:
        """The sources of one subject or of all, each as it is this moment."""
        entries = [entry.program for entry in self.roll_call().supervised if entry.program.source]
        subjects = {program.name: program.source.subject for program in entries if program.source}
        names = [name for name, own in subjects.items() if subject in (None, own)]
        if subject is not None and not names:
            known = ", ".join(map(repr, dict.fromkeys(subjects.values()))) or "none"
            raise CardiobusError(f"There is no subject {subject!r}. The subjects are: {known}.")
        return [msgspec.convert(self.call(name, "status"), Status) for name in names]

    def block(self, topic: str, stream: str, seq: int) -> Block | None:
        """One block of a stream, as soon as it exists."""

        def wanted(notice: Frame) -> Block | None:
            frame = unpack(body(notice, Resent).frames[0]) if notice.topic == "resent" else None
            fits = frame and (frame.topic, frame.stream, frame.seq) == (topic, stream, seq)
            return body(frame, Block) if frame and fits else None

        request = Resend(stream, seq, self._caller.name)
        block: Block | None = self._caller.insist(
            lambda: self._link.notify("resend", topic, request), wanted, CALL_S
        )
        return block

    def close(self) -> None:
        self._link.close()
