"""Beats and their quality from the events of a pulse."""

from collections.abc import Iterable

from ..events import Beat, Event, OtherBeat, PulseQuality, PulseWave, Quality


def pulse_beats(events: Iterable[Event]) -> list[Event]:
    """For a signal with no ECG: each wave is a beat, and the pulse's quality is the signal's."""
    found: list[Event] = []
    for e in events:
        if isinstance(e, PulseWave):
            found.append(Beat(t=e.t, decided=e.decided, sensor=e.sensor))
        elif isinstance(e, PulseQuality):
            found.append(
                Quality(t=e.t, end=e.end, decided=e.decided, usable=e.usable, reason=e.reason, score=e.score)
            )
    return found


def pulse_waves(events: Iterable[Event]) -> list[PulseWave]:
    """Those of the signal's own pulse channel, or of another sensor of the subject."""
    return [
        PulseWave(t=e.t, decided=e.decided, sensor=e.sensor, steady=e.steady)
        for e in events
        if isinstance(e, PulseWave) or isinstance(e, OtherBeat) and e.kind == "ppg"
    ]
