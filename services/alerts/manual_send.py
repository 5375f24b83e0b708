"""What is done with alerts outside a run: sending a test, and emptying the outbox."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from functools import partial

from ...formats.report.excerpt import SECONDS, Excerpt
from ...formats.report.strip import strip_png
from ...runtime.data_dir import DataDir
from ...runtime.process import in_background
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

    def empty(courier: DeliveryThread) -> None:
        while courier.deliver(limits=False):
            pass

    with closing(Outbox(data)) as outbox:
        outbox.give_up(settings.give_up_h * HOUR_S)
        couriers = [DeliveryThread(name, settings, outbox, say) for name in settings.to]
        for errand in [in_background(partial(empty, courier)) for courier in couriers]:
            errand.result()
        left = Counter(alert.recipient for alert in outbox.alerts() if alert.state == "waiting")
    causes = {courier.name: courier.trouble for courier in couriers}
    return [
        f"Alerts that wait for {name}: {count} ({causes.get(name, 'this config has no such recipient')})."
        for name, count in left.items()
    ]
