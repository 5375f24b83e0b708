"""The summary of a whole signal, gathered from its events as they pass."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import Any

from .apnea.monitor import minutes_per_hour
from .events import Beat, BeatClass, Episode, Event, Gap, Quality, Verdict
from .signal import Signal

FORMAT_VERSION = 1
NO_SIGNAL = "no usable signal"

# A rate needs intervals that add up to this long, or to this share of a short signal.
ENOUGH_S, ENOUGH_SHARE = 10.0, 0.2
NN50_S = 0.050 + 1e-9  # a step of exactly 50 ms does not count, however it was rounded
APNEA_NEEDS_S = 600.0
AWAITING_CLASS = 4096


class IntervalStatistics:
    """Running sums over intervals. None breaks the series: no difference is taken across it."""

    def __init__(self) -> None:
        self.count = self.steps = self.large_steps = 0
        self.mean = self.spread = self.squared_steps = 0.0
        self.previous: float | None = None

    def add(self, rr: float | None) -> None:
        if rr is not None:
            self.count += 1
            deviation = rr - self.mean
            self.mean += deviation / self.count
            self.spread += deviation * (rr - self.mean)
            if self.previous is not None:
                self.steps += 1
                self.squared_steps += (rr - self.previous) ** 2
                self.large_steps += abs(rr - self.previous) > NN50_S
        self.previous = rr

    def measures(self) -> dict[str, float] | None:
        if not self.steps:
            return None
        return {
            "intervals": self.count,
            "mean_rr_ms": round(1000 * self.mean, 2),
            "sdnn_ms": round(1000 * math.sqrt(self.spread / (self.count - 1)), 2),
            "rmssd_ms": round(1000 * math.sqrt(self.squared_steps / self.steps), 2),
            "pnn50": round(100 * self.large_steps / self.steps, 2),
        }


class Summariser:
    """Takes events in their order. Only the list of episodes grows with the length of the signal."""

    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self.beats = self.gaps = 0
        self.gap_s = 0.0
        self.all, self.normal = IntervalStatistics(), IntervalStatistics()
        self.unclassed: deque[Beat] = deque(maxlen=AWAITING_CLASS)
        self.after_normal = False
        self.classes: Counter[str] = Counter()
        self.unusable_s: dict[str, float] = {}
        self.episodes: list[Episode] = []
        self.verdict: Verdict | None = None

    def watch(self, events: Iterable[Event]) -> Iterator[Event]:
        """The same events, each added on its way through."""
        for event in events:
            self.add(event)
            yield event

    def add(self, event: Event) -> None:
        if isinstance(event, Beat):
            self.beats += 1
            self.all.add(event.rr)
            self.unclassed.append(event)
        elif isinstance(event, BeatClass):
            self._add_class(event)
        elif isinstance(event, Quality):
            if not event.usable:
                reason = event.reason or "noise"
                self.unusable_s[reason] = self.unusable_s.get(reason, 0.0) + event.end - event.t
        elif isinstance(event, Gap):
            self.gaps += 1
            self.gap_s += event.end - event.t
        elif isinstance(event, Episode):
            self.episodes.append(event)
        elif isinstance(event, Verdict):
            self.verdict = event

    def _add_class(self, event: BeatClass) -> None:
        self.classes[event.label] += 1
        while self.unclassed and self.unclassed[0].t <= event.t:
            beat = self.unclassed.popleft()
            normal = beat.t == event.t and event.label == "N"
            self.normal.add(beat.rr if normal and self.after_normal else None)
            self.after_normal = normal

    def summary(self, duration_s: float) -> dict[str, Any]:
        covered_s = self.all.count * self.all.mean
        beating = self.all.count > 0 and covered_s >= min(ENOUGH_S, ENOUGH_SHARE * duration_s)
        seconds = self._episode_seconds()
        apnea = minutes_per_hour(self.episodes, duration_s)
        summary = {
            "format_version": FORMAT_VERSION,
            "kind": self.signal.kind,
            "rate_hz": self.signal.rate if self.signal.channels else None,
            "duration_s": duration_s,
            "channels": [channel.name for channel in self.signal.channels],
            "status": "ok" if beating else "no heartbeat" if self._arrested(seconds) else NO_SIGNAL,
            "beats": self.beats,
            "mean_hr_bpm": round(60 / self.all.mean, 2) if beating else None,
            "hrv": {"all": self.all.measures(), "normal": self.normal.measures()} if beating else None,
            "classes": {label: self.classes[label] for label in "NSVFQ"},
            "episodes": [_brief(episode) for episode in sorted(self.episodes, key=lambda e: e.t)],
            "episode_seconds": seconds,
            "apnea_minutes_per_hour": round(apnea, 2) if covered_s >= APNEA_NEEDS_S else None,
            "unusable_seconds": {reason: round(s, 3) for reason, s in sorted(self.unusable_s.items())},
            "gaps": self.gaps,
            "gap_seconds": round(self.gap_s, 3),
        }
        return summary | self._verdict(beating) if self.signal.columns("pcg") else summary

    @staticmethod
    def _arrested(episode_seconds: dict[str, float]) -> bool:
        return "vf" in episode_seconds or "asystole" in episode_seconds

    def _episode_seconds(self) -> dict[str, float]:
        seconds: dict[str, float] = {}
        for episode in self.episodes:
            seconds[episode.label] = seconds.get(episode.label, 0.0) + episode.end - episode.t
        return {label: round(total, 3) for label, total in sorted(seconds.items())}

    def _verdict(self, beating: bool) -> dict[str, Any]:
        """Each verdict takes in what went before, so the last one stands. No signal is never normal."""
        if (verdict := self.verdict) is None or (verdict.label == "normal" and not beating):
            return {"verdict": "unsure", "verdict_confidence": 0.0, "verdict_evidence": NO_SIGNAL}
        return {
            "verdict": verdict.label,
            "verdict_confidence": verdict.confidence,
            "verdict_evidence": verdict.evidence,
            "verdict_measures": verdict.measures,
        }


def _brief(episode: Episode) -> dict[str, Any]:
    return {name: getattr(episode, name) for name in ("label", "t", "end", "confidence", "evidence")}
