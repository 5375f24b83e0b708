"""A stretch of a recording as sound, made from the events that were recorded."""

from collections.abc import Iterator
from itertools import chain

from ...errors import CardiobusError
from ...formats.library import Library
from ...formats.library.entries import RecordingEntry
from ...formats.recording import Recording
from ...heart.events import Onset
from ...offline.rendering import LEAD_IN_S, LEAD_OUT_S, RenderSpan, render
from ...sound.synth import RATE
from ...sound.synth.mixer import pcm16
from ...sound.tuning import Tuning

LONGEST_S = 3600.0


def replay(
    library: Library,
    entry: RecordingEntry,
    start: float | None,
    duration: float | None,
    speed: float,
    tuning: Tuning,
) -> tuple[int, Iterator[bytes]]:
    """The number of stereo frames, and blocks of them in 16 bits. It ends after an hour of listening."""
    start = entry.start if start is None else start
    if not entry.start <= start < entry.end:
        raise CardiobusError(f"The recording runs from {entry.start:g} to {entry.end:g} s. Start in there.")
    stretch = RenderSpan(
        start, min(entry.end, start + (duration or entry.end), start + LONGEST_S * speed), speed
    )
    since = start - LEAD_IN_S
    under_way = [
        Onset(t=each.t, decided=each.t, label=each.label, confidence=each.confidence, evidence=each.evidence)
        for each in library.episodes(entry.name)
        if each.t < since and (each.end is None or each.end > start)
    ]
    events = Recording(library.path(entry.name)).events(since, stretch.end + LEAD_OUT_S)
    return round(stretch.heard_s * RATE), map(pcm16, render(chain(under_way, events), stretch, tuning))
