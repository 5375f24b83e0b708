"""The events that other formats have a place for, in order of time and counted from a stretch's start."""

import heapq
from collections.abc import Iterator
from typing import Literal, NamedTuple

from ...heart.events import Beat, BeatClass, Custom, Gap, Marker
from ..printable import printable
from ..recording.stretch import Stretch


class Annotation(NamedTuple):
    """A beat, episode, gap or marker. The text of a beat is its class, and that of an episode its label."""

    t: float
    end: float
    kind: Literal["beat", "episode", "gap", "marker", "note"]
    text: str


def annotations(stretch: Stretch) -> Iterator[Annotation]:
    return heapq.merge(beats(stretch), remarks(stretch))


def beats(stretch: Stretch) -> Iterator[Annotation]:
    """A beat that has no class (yet) is Q."""
    classes = (event for event in stretch.events([BeatClass]) if isinstance(event, BeatClass))
    named = next(classes, None)
    for beat in stretch.events([Beat]):
        while named and named.t < beat.t:
            named = next(classes, None)
        if stretch.start <= beat.t < stretch.end:
            t = beat.t - stretch.start
            yield Annotation(t, t, "beat", named.label if named and named.t == beat.t else "Q")


def remarks(stretch: Stretch) -> list[Annotation]:
    """Episodes, gaps, markers and custom events, cut to the stretch; and a note if it was corrected."""
    found = [Annotation(each.t, each.end, "episode", each.label) for each in stretch.episodes()]
    if stretch.corrections:
        found.append(Annotation(stretch.start, stretch.start, "note", stretch.corrections.statement()))
    excluded = (
        span for span in stretch.corrections.excluded if span[0] < stretch.end and span[1] > stretch.start
    )
    found += [Annotation(t, end, "gap", "excluded") for t, end in excluded]
    for event in stretch.events([Gap, Marker, Custom]):
        if isinstance(event, Gap):
            found.append(Annotation(event.t, event.end, "gap", "signal lost"))
        elif isinstance(event, Marker):
            found.append(Annotation(event.t, event.t, "marker", event.text))
        elif isinstance(event, Custom):
            text = " ".join([event.name, *(f"{key}={value}" for key, value in event.values.items())])
            found.append(Annotation(event.t, getattr(event, "end", event.t), "note", text))

    def within(t: float) -> float:
        return min(max(t, stretch.start), stretch.end) - stretch.start

    return sorted(remark._replace(t=within(remark.t), end=within(remark.end)) for remark in found)


def utf8_line(text: str, limit: int) -> bytes:
    """One line of UTF-8, of at most `limit` bytes."""
    return printable(text, " ").encode()[:limit].decode(errors="ignore").encode()
