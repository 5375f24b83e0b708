"""A recording read through its corrections. The file itself is never changed."""

import math
import time
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

from msgspec.structs import replace

from ...heart import events as e
from . import corrections as c
from .reader import Recording

EXCLUDED = "excluded"
"""The `reason` of the `Quality` event that stands for an excluded stretch."""

MARGIN_S = 60.0
"""Beats are read from this much earlier, since an interval depends on the beat before it."""

LONGEST_BRIDGE_S = 3.0
"""In unusable signal, an added beat is linked to a neighbour that is this near."""


class Corrections:
    """What a log of corrections amounts to."""

    def __init__(self, log: Sequence[c.Correction] = ()) -> None:
        self.revision, self.in_force = len(log), c.in_force(log)
        self.added: set[float] = set()
        self.removed: set[float] = set()
        self.labels: dict[float, e.AamiClass] = {}
        self.confirmed: set[float] = set()
        """Beats that were relabelled one by one. Timing is no longer held against them."""
        self.rejected: set[tuple[float, str]] = set()
        self.excluded: list[tuple[float, float]] = []
        for correction in self.in_force:
            self._apply(correction.edit)

    def __bool__(self) -> bool:
        return bool(self.in_force)

    def _apply(self, edit: c.Edit) -> None:
        if isinstance(edit, c.DeleteBeat | c.MoveBeat):
            self.added.discard(edit.t)
            self.removed.add(edit.t)
        if isinstance(edit, c.AddBeat | c.MoveBeat):
            t = edit.to if isinstance(edit, c.MoveBeat) else edit.t
            self.added.add(t)
            self.removed.add(t)  # Two copies may have put a beat in one place.
            self.labels[t] = edit.label
        elif isinstance(edit, c.RelabelBeat):
            self.labels[edit.t] = edit.label
            self.confirmed.add(edit.t)
        elif isinstance(edit, c.RelabelShape):
            self.labels |= dict.fromkeys(edit.times, edit.label)
        elif isinstance(edit, c.RejectEpisode):
            self.rejected.add((edit.t, edit.label))
        elif isinstance(edit, c.ExcludeStretch):
            touching = [span for span in self.excluded if span[0] <= edit.end and span[1] >= edit.t]
            edges = [edit.t, edit.end, *(edge for span in touching for edge in span)]
            self.excluded = sorted({*self.excluded} - {*touching} | {(min(edges), max(edges))})

    def excludes(self, start: float, end: float) -> bool:
        """Whether any of the seconds from `start` to `end` is excluded."""
        before = bisect_right(self.excluded, (end, math.inf))
        return before > 0 and self.excluded[before - 1][1] > start

    def episode_start(self, t: float, end: float | None, label: str) -> float | None:
        """Where an episode begins now; None if it was rejected, or lies within an excluded stretch."""
        if (t, label) in self.rejected:
            return None
        if not self.excludes(t, t):
            return t
        resumes = self.excluded[bisect_right(self.excluded, (t, math.inf)) - 1][1]
        return resumes if end is not None and end > resumes else None

    def statement(self) -> str:
        """One sentence for a report or an export; empty without corrections."""
        if not (count := len(self.in_force)):
            return ""
        authors = ", ".join(dict.fromkeys(each.author for each in self.in_force))
        day = time.strftime("%Y-%m-%d", time.localtime(self.in_force[-1].written))
        return f"With {count} correction{'s' * (count > 1)} by {authors} (revision {self.revision}, {day})."


class CorrectedRecording(Recording):
    """With corrections it gives no `hrv` events, since the recorded ones no longer hold."""

    def __init__(self, path: Path | str, log: Sequence[c.Correction] | None = None) -> None:
        super().__init__(path)
        self.corrections = Corrections(c.read(self.path) if log is None else log)

    def events(
        self, start: float = -math.inf, stop: float = math.inf, kinds: Collection[type[e.Event]] | None = None
    ) -> Iterator[e.Event]:
        if not self.corrections:
            return super().events(start, stop, kinds)
        low, high = start - MARGIN_S, stop + MARGIN_S
        corrected = _Rewriter(self.corrections, low, high).rewrite(super().events(low, high, kinds))
        return (
            replace(event, t=max(event.t, start), end=min(event.end, stop))
            if isinstance(event, e.Quality) and event.reason == EXCLUDED
            else event
            for event in corrected
            if event.t < stop and getattr(event, "end", event.t) >= start
            if kinds is None or type(event) in kinds
        )


class _Rewriter:
    """One pass over the events from `start` to `stop`. Beats and classes each stay in order of time."""

    def __init__(self, corrections: Corrections, start: float, stop: float) -> None:
        self._corrections = corrections
        added = sorted(t for t in corrections.added if not corrections.excludes(t, t))
        added = added[bisect_left(added, start) : bisect_left(added, stop)]
        self._beats, self._classes = deque(added), deque(added)
        self._exclusions = deque(corrections.excluded)
        self._last, self._lead = -math.inf, 0
        self._last_was_added = self._changed = False
        self._broken = True

    def rewrite(self, events: Iterable[e.Event]) -> Iterator[e.Event]:
        for event in events:
            yield from self._exclusions_until(event.emitted)
            if isinstance(event, e.Beat):
                yield from self._beat(event)
            elif isinstance(event, e.BeatClass):
                yield from self._added_classes(event.t, event.decided)
                if self._is_kept(event.t):
                    yield replace(event, label=self._corrections.labels.get(event.t, event.label))
            else:
                yield from self._other(event)
        self._broken = True
        yield from self._added_beats(math.inf, 0.0)
        yield from self._added_classes(math.inf, 0.0)
        yield from self._exclusions_until(math.inf)

    def _is_kept(self, t: float) -> bool:
        return t not in self._corrections.removed and not self._corrections.excludes(t, t)

    def _beat(self, beat: e.Beat) -> Iterator[e.Beat]:
        self._lead = beat.lead
        if self._last == -math.inf and beat.rr and not self._changed:
            self._last, self._broken = beat.t - beat.rr, False
        self._broken |= beat.rr is None
        for added in self._added_beats(beat.t, beat.decided):
            yield added
            self._broken = beat.rr is None
        if not self._is_kept(beat.t):
            self._changed = True
            return
        as_recorded = not (self._changed or self._corrections.excludes(self._last, beat.t))
        yield beat if as_recorded else replace(beat, rr=self._interval(beat.t, self._last_was_added))
        self._last, self._last_was_added, self._changed, self._broken = beat.t, False, False, False

    def _interval(self, t: float, beside_added: bool) -> float | None:
        rr = t - self._last
        linked = not self._broken or (beside_added and rr <= LONGEST_BRIDGE_S)
        return rr if linked and 0 < rr < math.inf and not self._corrections.excludes(self._last, t) else None

    def _added_beats(self, before: float, decided: float) -> Iterator[e.Beat]:
        while self._beats and self._beats[0] < before:
            t = self._beats.popleft()
            beat = e.Beat(t=t, decided=max(t, decided), rr=self._interval(t, True), lead=self._lead)
            self._last, self._last_was_added, self._changed = t, True, True
            yield beat

    def _added_classes(self, before: float, decided: float) -> Iterator[e.BeatClass]:
        while self._classes and self._classes[0] < before:
            t = self._classes.popleft()
            yield e.BeatClass(t=t, decided=max(t, decided), label=self._corrections.labels[t])

    def _exclusions_until(self, now: float) -> Iterator[e.Quality]:
        while self._exclusions and self._exclusions[0][1] <= now:
            t, end = self._exclusions.popleft()
            yield e.Quality(t=t, end=end, decided=end, usable=False, reason=EXCLUDED)

    def _other(self, event: e.Event) -> Iterator[e.Event]:
        if isinstance(event, e.Onset | e.Episode):
            t = self._corrections.episode_start(event.t, getattr(event, "end", None), event.label)
            if t is not None:
                yield replace(event, t=t)
        elif isinstance(event, e.Waves | e.PWave | e.Forecast | e.Quality | e.HeartSound):
            if self._is_kept(event.t):
                yield event
        elif not isinstance(event, e.Hrv):
            yield event
