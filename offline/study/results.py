"""A study's results: one CSV with a row for each answer. It also tells how far each participant is."""

import csv
import fcntl
import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import asdict, astuple, replace

from ...errors import CardiobusError
from ...formats.result_tables import spreadsheet_safe
from .plan import Condition
from .schedule import Task, TrialBlock

VERSION = 1
SCALE = tuple("1234567")
"""The answers to a rating."""


class ResultRow(Struct, frozen=True, kw_only=True):
    """docs/study.md explains each column."""

    version: int = VERSION
    plan: str
    participant: str
    trial: Annotated[int, Meta(ge=1)]
    task: Task
    condition: Condition
    design: str = ""
    practice: Literal[0, 1]
    record: str = ""
    start_s: float | None = None
    displacement_ms: float | None = None
    displaced_beat: int | None = None
    question: str
    truth: str = ""
    answer: str
    correct: int | None = None
    response_ms: int
    presentations: int
    answered_at: str

    def __post_init__(self) -> None:
        if self.task == "rating" and self.answer not in SCALE:
            raise ValueError(f"a rating is from 1 to 7, not {self.answer!r}")

    @property
    def block(self) -> TrialBlock:
        return TrialBlock(self.task, self.condition, self.design)


def read_results(path: Path, plan: str) -> list[ResultRow]:
    """The rows that the plan with this fingerprint has given so far."""
    data = path.read_bytes() if path.exists() else b""
    rows = []
    try:
        table = csv.DictReader(io.StringIO(_whole_lines(data).decode("utf-8-sig"), newline=""))
        for cells in table:
            if str(cells.get("version")).isdecimal() and int(cells["version"]) > VERSION:
                raise CardiobusError(f"{path} is from a newer cardiobus. Upgrade to read it.")
            rows.append(msgspec.convert({k: v for k, v in cells.items() if v}, ResultRow, strict=False))
        if table.fieldnames and tuple(table.fieldnames) != ResultRow.__struct_fields__:
            raise ValueError("it has other columns")
    except (ValueError, csv.Error, msgspec.ValidationError) as error:
        raise CardiobusError(
            f"{path} is not as cardiobus wrote it (row {len(rows) + 2}: {error}). "
            "Restore it, or give another --out."
        ) from None
    if any(row.plan != plan for row in rows):
        raise CardiobusError(f"{path} holds results of another plan. Undo the change, or give another --out.")
    return rows


def _whole_lines(data: bytes) -> bytes:
    """Without a last row that a crash cut short. A whole one ends in its time, and so in Z."""
    if data.endswith(b"Z"):
        return data + b"\n"
    return data[: data.rfind(b"\n") + 1] or data


def _safe(row: ResultRow) -> ResultRow:
    texts = {key: spreadsheet_safe(cell) for key, cell in asdict(row).items() if isinstance(cell, str)}
    return replace(row, **texts)


class ResultFile:
    """The results, open for one writer. A row is on the disk when `add` returns."""

    def __init__(self, path: Path, plan: str) -> None:
        self._file = path.open("ab", buffering=0)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise CardiobusError(
                f"{path} is being written by another `cardiobus study`. End that first."
            ) from None
        self.rows = read_results(path, plan)
        self._file.truncate(size := len(_whole_lines(path.read_bytes()).rstrip(b"\r\n\0")))
        self._append("\n" if size else ",".join(ResultRow.__struct_fields__) + "\n")

    def add(self, rows: Sequence[ResultRow]) -> None:
        rows = [_safe(row) for row in rows]
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(map(astuple, rows))
        self._append(text.getvalue())
        self.rows += rows

    def _append(self, text: str) -> None:
        """All of it or nothing, also on a full disk."""
        size, data = os.fstat(self._file.fileno()).st_size, text.encode()
        try:
            while data:
                data = data[self._file.write(data) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            self._file.truncate(size)
            raise CardiobusError(f"The answer cannot be saved: {error.strerror}. Free some space.") from None

    def close(self) -> None:
        self._file.close()
