"""Sending outside a run: a test alert, and what waits in the outbox."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from functools import partial

from ...formats.report.excerpt import SECONDS, Excerpt
from ...formats.report.strip import strip_png
from ...runtime.data_dir import DataDir
from ...runtime.worker import in_background
from . import wording
from .delivery import DeliveryThread
from .outbox import Outbox
from .rate_limits import HOUR_S
from .recipient import Recipient
from .settings import Settings


def send_test(name: str, settings: Settings) -> None:
    """Raises `Undelivered`. It passes by the rules, the limits and the outbox."""
    from ...heart.simulator.patient import Patient

    recipient, patient = Recipient(name, settings.to[name]), Patient("sinus")
    excerpt = Excerpt(patient.signal, 0.0, patient.samples(0, round(SECONDS * patient.signal.rate)))
    recipient.send(wording.trial_message(name, strip_png(excerpt)))


def send_waiting(data: DataDir, settings: Settings, say: Callable[[str], None]) -> list[str]:
    """One attempt at all that waits or is held back. Returns a line for each recipient with some left."""

    def empty(thread: DeliveryThread) -> None:
        while thread.deliver(limits=False):
            pass

    with closing(Outbox(data)) as outbox:
        outbox.give_up(settings.give_up_h * HOUR_S)
        threads = [DeliveryThread(name, settings, outbox, say) for name in settings.to]
        for task in [in_background(partial(empty, thread)) for thread in threads]:
            task.result()
        left = Counter(alert.recipient for alert in outbox.alerts() if alert.state == "waiting")
    causes = {thread.name: thread.error_text for thread in threads}
    return [
        f"Alerts that wait for {name}: {count} ({causes.get(name, 'this config has no such recipient')})."
        for name, count in left.items()
    ]
