"""Schedules one subject's live sound: joins the topics, and times the cues a fixed delay after the heart."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from ..heart.events import Beat, Event, Swap, in_order
from ..heart.signal import Samples
from .alarms import LOST_SIGNAL
from .clock_map import ClockMap
from .composer import Composer
from .delay import MARGIN_S, SoundDelay, usual_delay
from .designs.base import Design
from .designs.stethoscope import Stethoscope
from .notes import Clip, Cue
from .stethoscope_audio import DELAY_S, StethoscopeAudio

BEAT_DETAIL_TOPICS = ("forecasts", "features")
"""The topics that add to a beat just after it."""

DEADLINE_MARGIN_S = 0.012
BEHIND_S = 0.5
POLL_S = 0.01
STALLED_S, STARTING_S = 2.0, 10.0
WAVE_FOUND_S, WAVE_SENT_S = 0.75, 0.75
"""How late a wave of fibrillation is found, in the signal's time, and how long its batch then takes."""


class EventBlock(NamedTuple):
    """A topic's events up to the signal time `until`, whose samples left the source at `sent`."""

    topic: str
    events: Sequence[Event]
    until: float
    sent: float
    speed: float


class LiveScheduler:
    """`now`, `sent` and the times of the cues are all on one clock. A speed of 0 has no sound."""

    def __init__(self, design: Design, subject: str, kind: str, block_s: float, burst_s: float) -> None:
        self.composer = Composer(design, subject=subject)
        self.beats = self.late = 0
        self._kind, self._block_s, self._burst_s = kind, block_s, burst_s
        self._clock_map: ClockMap | None = None
        self._delay = SoundDelay(usual_delay(kind, 1, block_s, burst_s))
        self._until = dict.fromkeys(("beats", *BEAT_DETAIL_TOPICS), -math.inf)
        self._stethoscope: StethoscopeAudio | None = None
        self._held: list[Event] = []
        self._lost_at: float | None = None
        self._awaited = -math.inf
        self._is_from_pulse = kind == "ppg"
        self.deadline = math.inf
        """When `tick` must be called, if a beat is waiting for its forecast or P wave."""
        self.wake_at = -math.inf
        self._block_due = math.inf

    @property
    def delay(self) -> float:
        chosen = self.composer.tuning.delay_ms
        return self._delay.seconds if chosen is None else chosen / 1000

    def needs_block(self, now: float) -> bool:
        """Whether a late beat or an alarm is due, which only a newer block of beats can confirm."""
        return 0 <= now - self._block_due < BEHIND_S

    def plan_wake(self, now: float) -> float:
        """Set `wake_at`, the time at which `tick` and `needs_block` must be called again."""
        self.wake_at = min(self.deadline, self._lost_at or math.inf)
        if now < self._block_due + BEHIND_S:
            self.wake_at = min(self.wake_at, self._block_due if now < self._block_due else now + POLL_S)
        return self.wake_at

    def add_events(self, block: EventBlock, now: float) -> list[Cue]:
        self._held += block.events
        if block.topic == "beats":
            self._follow(block, now)
        self._until[block.topic] = block.until
        if block.topic != "beats" and not self._held:
            return []
        return self._play(now) if now >= self.deadline or self._complete() else []

    def add_samples(self, samples: Samples, first: int, rate: float, now: float) -> list[Cue]:
        """The samples of a stethoscope. They are played in the design of that name, at their own speed."""
        composer, clock_map = self.composer, self._clock_map
        if not isinstance(composer.design, Stethoscope):
            return []
        composer.design.listening = clock_map is not None and clock_map.speed == 1
        if clock_map is None or clock_map.speed != 1 or composer.urgent_only or not composer.level:
            return []
        if self._stethoscope is None or self._stethoscope.next != first:
            self._stethoscope = StethoscopeAudio(rate, first)
        delay = DELAY_S + self._burst_s
        return [
            Clip(at, clip.astype("<f4").tobytes(), composer.level, composer.pan)
            for t, clip in self._stethoscope.push(samples)
            if (at := clock_map.to_local(t) + delay) > now
        ]

    def tick(self, now: float) -> list[Cue]:
        if now >= self.deadline:
            return self._play(now)
        if self._lost_at is None:
            self._lost_at = now + STARTING_S
        if now < self._lost_at:
            return []
        self._lost_at = now + LOST_SIGNAL.period
        return [replace(note, at=note.at + now + MARGIN_S) for note in self.composer.alarm_notes(LOST_SIGNAL)]

    def end(self, now: float) -> list[Cue]:
        """The last cues. Silence after them is no fault."""
        self._lost_at = math.inf
        return self._play(now)

    def _follow(self, block: EventBlock, now: float) -> None:
        if self._until["beats"] == -math.inf:
            self.composer.join(block.until)
        beats = [event for event in block.events if isinstance(event, Beat)]
        self.beats += len(beats)
        if not block.speed:
            self._clock_map, self._lost_at = None, math.inf
            return
        clock_map = self._update_clock_map(block)
        self._lost_at = now + STALLED_S + 2 * self._burst_s + self._block_s
        if any(isinstance(event, Swap) for event in block.events):
            self._delay.reset()
        under_way = now - block.sent
        if under_way < BEHIND_S:
            # A pulse that takes over brings the beats before it along, and they are of no account.
            for beat in beats[-1:] if beats and beats[-1].sensor else beats:
                # Blocks that were joined to catch up say nothing about the delay that is needed.
                known = min(block.until, beat.decided + self._block_s * block.speed + self._burst_s)
                latency = under_way + (known - beat.t + self._burst_s) / clock_map.speed
                self._delay.add_latency(latency, will_last=bool(beat.sensor) and not self._is_from_pulse)
        if beats:
            self._is_from_pulse = bool(beats[-1].sensor)
            self._awaited = beats[-1].decided
            self.deadline = min(
                self.deadline, clock_map.to_local(beats[0].t) + self.delay - DEADLINE_MARGIN_S
            )

    def _update_clock_map(self, block: EventBlock) -> ClockMap:
        if self._clock_map is None or self._clock_map.speed != block.speed:
            self._clock_map = ClockMap(block.speed, window_s=0.5 + self._burst_s)
            self._delay = SoundDelay(usual_delay(self._kind, block.speed, self._block_s, self._burst_s))
            self.composer.speed = block.speed
            self.composer.wave_delay = WAVE_FOUND_S + WAVE_SENT_S * block.speed
        self._clock_map.observe(block.until, block.sent)
        return self._clock_map

    def _complete(self) -> bool:
        """Whether no beat is waiting. A topic that is far behind is not waited for.

        Faster than life, one block may hold a beat and the one whose forecast it answers.
        """
        if self.deadline == math.inf or not (self.composer.design.needs_p_wave or self.composer.speed > 1):
            return True
        longest_lag = 2 * BEHIND_S * self.composer.speed
        topics = BEAT_DETAIL_TOPICS if self.composer.design.needs_p_wave else BEAT_DETAIL_TOPICS[:1]
        return not any(1e-6 < self._awaited - self._until[topic] < longest_lag for topic in topics)

    def _play(self, now: float) -> list[Cue]:
        composer, clock_map, until, delay = self.composer, self._clock_map, self._until["beats"], self.delay
        ready: list[Event] = []
        if self._held:
            # Rounding must not hold back an event of the block's last sample.
            ready = in_order(event for event in self._held if event.emitted <= until + 1e-6)
            self._held = [event for event in self._held if event.emitted > until + 1e-6]
        self.deadline = math.inf
        composer.horizon = clock_map.to_remote(now - delay) if clock_map else math.inf
        composer.latency = max(delay - MARGIN_S - self._block_s, 0) * composer.speed
        cues = composer.play(ready, until)
        self._block_due = clock_map.to_local(composer.next_due) if clock_map else math.inf
        if clock_map is None:
            return []
        self.late += sum(isinstance(event, Beat) and event.t < composer.horizon for event in ready)
        return [replace(cue, at=clock_map.to_local(cue.at) + delay) for cue in cues]
