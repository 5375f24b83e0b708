"""The status that each service reports."""

from typing import Any

from msgspec import Struct

LATE_S = 2.0
"""A finding or a service that is further behind its signal is shown as late."""

OVERLOAD_S = 5.0
"""A service that falls further behind raises an alarm."""

MISSING, DOUBLED = "missing", "doubled"
"""The states of a program that no node runs, and of one that several do."""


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

    @property
    def condition(self) -> str:
        """The state, unless the service is running but is compiling or late."""
        if self.state != "running":
            return self.state
        return (
            "compiling" if self.info.get("compiling") else "late" if (self.lag_s or 0) > LATE_S else "running"
        )

    @property
    def is_drained(self) -> bool:
        """Whether this is a source that has ended, and has been read to its end."""
        return self.info.get("mode") == "ended" and bool(self.info.get("drained"))


def sensor_title(source: dict[str, Any], subjects: list[str]) -> str:
    """From a source's `info`: its subject, and its own name if `subjects` has that subject twice."""
    subject = source["subject"]
    return f"{subject} ({source['name']})" if subjects.count(subject) > 1 else str(subject)
