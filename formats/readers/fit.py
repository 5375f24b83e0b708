"""The RR intervals in a sports watch's FIT file, through fitdecode."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import fitdecode
import numpy as np

from .common.contents import FileMarker, ReadOptions, RrSeries, UnreadableFile

INTERVALS = {"hrv": 1.0, "beat_intervals": 1e-3}
"""The messages that list intervals, and their unit in seconds."""
BEHIND_S = 8.0  # A message holds up to five intervals, and is written after the last.


def load(path: Path, request: ReadOptions) -> RrSeries:
    notes: list[str] = []
    logs = {name: IntervalLog() for name in INTERVALS}
    clock, laps = None, []
    for message in _messages(path, notes):
        fields = {field.name: field.value for field in message.fields}
        if message.name in INTERVALS:
            lengths = np.array(fields.get("time"), np.float64).ravel() * INTERVALS[message.name]
            logs[message.name].add(lengths[lengths > 0].tolist(), clock)
        elif message.name in ("record", "event") and isinstance(fields.get("timestamp"), datetime):
            clock = fields["timestamp"].timestamp()
            for log in logs.values():
                log.paused |= fields.get("event") == "timer" and str(fields.get("event_type")).startswith(
                    "stop"
                )
        elif message.name == "lap" and isinstance(fields.get("start_time"), datetime):
            laps.append(fields["start_time"].timestamp())
    log = max(logs.values(), key=lambda each: len(each.rows))
    if not log.rows:
        raise UnreadableFile(
            "it holds no RR intervals, only averaged rates. Wear a chest strap, and switch on Log HRV."
        )
    rows = np.round(log.rows, 6)
    series = RrSeries("FIT", lambda: iter([rows]), log.started, notes)
    if log.started and len(laps) > 1:
        series.markers = [FileMarker(max(t - log.started, 0), f"lap {i}") for i, t in enumerate(laps, 1)]
    return series


class IntervalLog:
    """Intervals have no times of their own. They add up, and the watch's clock shows where some are lost."""

    def __init__(self) -> None:
        self.rows: list[tuple[float, float]] = []
        self.started: float | None = None
        self.paused = False
        self._now = 0.0

    def add(self, lengths: list[float], clock: float | None) -> None:
        if clock is not None and lengths:
            if self.started is None:
                self.started = clock - self._now - sum(lengths)
            behind = clock - self.started - self._now - sum(lengths)
            if behind > (0 if self.paused else BEHIND_S):
                self._now += behind
            self.paused = False
        for length in lengths:
            self._now += length
            self.rows.append((self._now, length))


def _messages(path: Path, notes: list[str]) -> Iterator[Any]:
    checks = {"check_crc": fitdecode.CrcCheck.DISABLED, "error_handling": fitdecode.ErrorHandling.IGNORE}
    with fitdecode.FitReader(str(path), **checks) as frames:
        try:
            yield from (frame for frame in frames if frame.frame_type == fitdecode.FIT_FRAME_DATA)
        except fitdecode.FitError:
            notes.append("cut short or damaged: it is read up to there")
