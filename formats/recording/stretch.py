"""A part of a recording, as exports and reports take it."""

import math
from collections.abc import Collection, Iterator
from pathlib import Path

from msgspec.structs import asdict, replace

from ...errors import CardiobusError
from ...heart.events import Episode, Event, Onset
from ...heart.signal import Samples
from .corrected import CorrectedRecording
from .reader import Recording

BLOCK_VALUES = 1 << 17


class Stretch:
    """`duration` seconds from `start`, which is on the timeline of the events. By default, all of it.

    Its events are the corrected ones, unless the `original` is asked for.
    """

    def __init__(
        self, path: Path, start: float | None = None, duration: float | None = None, original: bool = False
    ) -> None:
        self.recording = recording = CorrectedRecording(path, () if original else None)
        self.corrections = recording.corrections
        self.header, self.signal, self.rate = recording.header, recording.signal, recording.signal.rate
        begins, ends = recording.first / self.rate, recording.stop / self.rate
        if duration is not None and not duration > 0:
            raise CardiobusError(f"A duration of {duration:g} s holds nothing. Give one above 0.")
        low = begins if start is None else start
        high = low + (math.inf if duration is None else duration)
        if start is not None and not (0 <= low < ends and high > begins):
            raise CardiobusError(f"{path.stem} runs from {begins:g} to {ends:g} s. Choose a start in there.")
        self.first, self.stop = round(max(low, begins) * self.rate), round(min(high, ends) * self.rate)
        self.start, self.end = self.first / self.rate, self.stop / self.rate
        # At the recording's own edges nothing is cut off, not even an event beyond its samples.
        self._bounds = (self.start if low > begins else -math.inf, self.end if high < ends else math.inf)

    @property
    def length(self) -> int:
        return self.stop - self.first

    @property
    def began(self) -> float:
        """The Unix time of the first sample."""
        return self.header.started + self.start

    def blocks(self, size: int | None = None) -> Iterator[Samples]:
        size = size or max(1, BLOCK_VALUES // max(1, len(self.signal.channels)))
        return self.recording.blocks(size, self.first, self.stop)

    def events(self, kinds: Collection[type[Event]] | None = None) -> Iterator[Event]:
        return self.recording.events(*self._bounds, kinds)

    def published(self) -> Iterator[Event]:
        """The events as they were recorded, without corrections."""
        return Recording.events(self.recording, *self._bounds)

    def findings(self) -> Iterator[Event]:
        """The events as an analysis of this stretch alone would end them: with its own `episodes` last."""
        yield from (event for event in self.events() if not isinstance(event, Episode))
        yield from self.episodes()

    def episodes(self) -> list[Episode]:
        """The episodes, without what lies outside. One that is not over lasts to the end."""
        found, raised = [], {}
        for event in self.recording.events(stop=self.end, kinds=[Onset, Episode]):
            if isinstance(event, Onset):
                raised[event.label] = event
            elif isinstance(event, Episode):
                raised.pop(event.label, None)
                found.append(event)
        found += [Episode(**asdict(onset), end=self.end, closed=self.end) for onset in raised.values()]
        return [
            replace(episode, t=max(episode.t, self.start), end=min(episode.end, self.end))
            for episode in found
            if episode.end > self.start
        ]
