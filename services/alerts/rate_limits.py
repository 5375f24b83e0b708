"""The rate limits: which of a recipient's alerts goes next, and which others it speaks for."""

from collections.abc import Container, Sequence
from typing import NamedTuple

from .alert import Alert
from .settings import Settings

HOUR_S = 3600.0
CRITICAL_QUIET_S = 60.0


class Batch(NamedTuple):
    """One message: an alert in full, and a line for those that were held back or dropped."""

    alert: Alert
    held: list[Alert]
    dropped: list[Alert]


def next_batch(
    alerts: Sequence[Alert],
    settings: Settings,
    now: float,
    backing_off: Container[tuple[str, str]] = (),
    limits: bool = True,
) -> Batch | None:
    """A limit only delays: what it holds back goes when it lifts, unless a message has mentioned it.

    A critical alert is never a mere line under another subject or label. Groups in `backing_off` wait.
    """
    waiting = [alert for alert in alerts if alert.state == "waiting"]
    # A message from the future means that the clock was set back, which must not silence anything.
    sent = [alert for alert in alerts if alert.state == "sent" and alert.settled <= now]
    latest = {alert.group: alert.settled for alert in sorted(sent, key=lambda alert: alert.settled)}
    spent = sum(not alert.critical and now - alert.settled < HOUR_S for alert in sent) >= settings.per_hour

    def is_held(alert: Alert) -> bool:
        quiet_s = min(settings.quiet_s, CRITICAL_QUIET_S) if alert.critical else settings.quiet_s
        return (alert.group in latest and now - latest[alert.group] < quiet_s) or (
            spent and not alert.critical
        )

    free = [alert for alert in waiting if alert.group not in backing_off and not (limits and is_held(alert))]
    if not free:
        return None
    first = min(free, key=lambda alert: (alert.rank, alert.raised))
    held = [
        alert
        for alert in waiting
        if alert is not first and (alert.group == first.group or (not alert.critical and is_held(alert)))
    ]
    return Batch(first, held, [alert for alert in alerts if alert.state == "dropped"])
