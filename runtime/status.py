"""The status that each service reports."""

from typing import Any

from msgspec import Struct


class StatusMessage(Struct, frozen=True):
    """Something for the user to read. One that can come true more than once has its bus time."""

    text: str
    at: float | None = None


class Status(Struct, kw_only=True):
    """`notes` are things said, `alarms` faults that last, and `info` the service's own details.

    `dropped` counts bad frames by their fault; `lag_s` is how far the service runs behind its sources.
    The clock's offset and drift are those of bus time against the machine's own.
    """

    service: str
    name: str
    node: str
    pid: int | None
    state: str
    restarts: int = 0
    lag_s: float | None = None
    clock_offset_s: float | None = None
    clock_drift_ppm: float | None = None
    dropped: dict[str, int] = {}
    notes: list[StatusMessage] = []
    alarms: list[str] = []
    info: dict[str, Any] = {}
