"""A subject with several sensors sounds once: which of them leads, and what the others still add."""

from collections.abc import Collection, Iterable

from ...heart.events import Breath, Custom, Event, HeartSound, PulseQuality, PulseWave, Verdict
from ...heart.signal import LEADING
from ...runtime.messages import Stream

_FROM_ANY_SENSOR = (Breath, PulseWave, PulseQuality, HeartSound, Verdict, Custom)


def leader(streams: Collection[Stream], design: str) -> Stream:
    """The one with the surest beats, unless the stethoscope's own sound is wanted."""

    def rank(stream: Stream) -> tuple[bool, int, str]:
        is_heard = design == "stethoscope" and bool(stream.signal.columns("pcg"))
        return not is_heard, LEADING.index(stream.signal.kind), stream.name

    return min(streams, key=rank)


def told(events: Iterable[Event], leads: bool, has_belt: bool) -> list[Event]:
    """Those of a sensor's events that go out under its subject's name."""
    return [
        event
        for event in events
        if (leads or isinstance(event, _FROM_ANY_SENSOR))
        and not (has_belt and isinstance(event, Breath) and event.estimated)
    ]
