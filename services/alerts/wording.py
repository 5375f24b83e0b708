"""What a message says. It is plain text throughout: apprise escapes it for services that take markup."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...formats.printable import printable
from ...formats.report.labels import name_of
from ...formats.report.markup import clock, lasting
from .alert import Alert
from .rate_limits import Batch

DISCLAIMER = "cardiobus is a research tool, not a medical device. An alert may be false, late or missing."
SHORT_DISCLAIMER = "cardiobus: research tool, not a medical device."
SMS_LENGTH = 160
LATE_S = 60.0
MAX_LINES = 12


class AlertMessage(NamedTuple):
    """A message in full, and as `brief` as a text message needs it."""

    title: str
    body: str
    brief: str
    critical: bool = False
    strip: bytes | None = None
    caption: str = ""
    """The part of the body that speaks of the strip."""


def compose(batch: Batch, strip: bytes | None, now: float, room: int) -> AlertMessage:
    """With as many lines on other alerts as fit into `room` characters."""
    alert = batch.alert
    # In a mail header, "=?" would begin an encoded word.
    title = f"{name_of(alert.label)}: {plain(alert.subject)}".replace("=?", "= ?")
    caption = f"\nThe strip shows the filtered ECG ({plain(alert.strip or '')})." if strip else ""
    facts = "\n".join(_facts(alert, now)) + caption
    for lines in range(MAX_LINES, -1, -1):
        held = _tally("Held back, to keep messages few", batch.held, lines)
        dropped = _tally("Never sent, as the outbox was full or they grew too old", batch.dropped, lines)
        body = "\n\n".join(filter(None, (facts, held, dropped, DISCLAIMER)))
        if len(title) + len(body) < room:
            break
    return AlertMessage(title, body, _brief(batch), alert.critical, strip, caption)


def trial_message(recipient: str, strip: bytes) -> AlertMessage:
    caption = " The strip is from the simulator."
    body = f"This is a test of the alerts to {recipient}.{caption}\n\n{DISCLAIMER}"
    return AlertMessage(
        "Test alert", body, f"This is a test alert. {SHORT_DISCLAIMER}", False, strip, caption
    )


def plain(text: str) -> str:
    return printable(text, " ")


def moment(unix_time: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(unix_time))


def _facts(alert: Alert, now: float) -> Iterator[str]:
    yield f"{name_of(alert.label)}: {plain(alert.subject)}"
    if alert.began is None:
        yield f"Began {clock(alert.t)} into a file or the simulator, played on {moment(alert.raised)}."
    else:
        yield f"Began {moment(alert.began)}, {clock(alert.t)} into the signal."
    length = lasting(alert.until - alert.t)
    yield f"Lasted {length}." if alert.over else f"Was still going on after {length}."
    if alert.evidence:
        yield f"Evidence: {plain(alert.evidence)}"
    if now - alert.raised > LATE_S:
        yield f"This message comes {lasting(now - alert.raised)} late."


def _tally(heading: str, alerts: Sequence[Alert], most: int) -> str:
    groups: dict[tuple[str, str], list[float]] = defaultdict(list)
    for alert in sorted(alerts, key=lambda alert: alert.rank):
        groups[alert.group].append(alert.began or alert.raised)
    lines = [
        f"- {name_of(label)}: {plain(subject)}, {len(times)}x, last at {moment(max(times))}"
        for (subject, label), times in groups.items()
    ]
    rest = ["- and others"] if len(lines) > most > 0 else []
    return "\n".join([f"{heading}: {len(alerts)}", *lines[:most], *rest]) if alerts else ""


def _brief(batch: Batch) -> str:
    alert, others = batch.alert, len(batch.held) + len(batch.dropped)
    when = time.strftime("%d %b %H:%M", time.localtime(alert.began or alert.raised))
    head = f"{name_of(alert.label)}: "
    tail = f", {when}{' (playback)' * (alert.began is None)}.{f' {others} held back.' * bool(others)} "
    return (
        head
        + plain(alert.subject)[: SMS_LENGTH - len(head + tail + SHORT_DISCLAIMER)]
        + tail
        + SHORT_DISCLAIMER
    )
