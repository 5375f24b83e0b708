"""The summary of a whole signal, gathered from its events as they pass."""

import math
from array import array
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from .apnea.monitor import minutes_per_hour
from .beat_table import BeatTable
from .breathing.table import BreathTable
from .events import (
    Beat,
    BeatClass,
    Breath,
    Episode,
    Event,
    Forecast,
    Gap,
    Hrv,
    Marker,
    PulseArrival,
    PWave,
    Quality,
    Verdict,
    Waves,
)
from .hrv.normal import NORMAL, UNUSABLE
from .pulse.disagreement import SteadyPulse
from .signal import Floats, Signal

FORMAT_VERSION = 1
NO_SIGNAL = "no usable signal"
BREATHING_ONLY = "breathing only"

# A rate needs intervals that add up to this long, or to this share of a short signal.
ENOUGH_S, ENOUGH_SHARE = 10.0, 0.2
APNEA_NEEDS_S = 600.0
HRV_KEYS = ("mean_rr_ms", "sdnn_ms", "rmssd_ms", "pnn50")

_OF_BEATS, _UNUSED = {Beat, BeatClass, Waves}, {Forecast, PWave, Hrv}
"""The commonest events are told by their type, since `isinstance` is slow on a Struct."""


def is_enough(covered_s: float, duration_s: float) -> bool:
    """Whether intervals that add up to `covered_s` give a signal of that duration a rate."""
    return covered_s > 0 and covered_s >= min(ENOUGH_S, ENOUGH_SHARE * duration_s)


def is_withdrawn(episode: Episode) -> bool:
    """AF that proves to have been flutter or SVT from its start ends where it began."""
    return episode.label == "af" and episode.end <= episode.t


class Summariser:
    """Takes events in their order. `confirmed` are the times of beats that a person has called normal."""

    def __init__(self, signal: Signal, confirmed: Collection[float] = ()) -> None:
        self.signal = signal
        self.beats = BeatTable(bool(signal.columns("ecg")), confirmed)
        self.breaths = BreathTable()
        self._arrivals = array("d")
        self._beats_from_pulse = array("d")
        self._steady_pulse = SteadyPulse()
        self.gaps = 0
        self.gap_s = 0.0
        self.unusable_s: dict[str, float] = {}
        self.episodes: list[Episode] = []
        self.markers: list[Marker] = []
        self.verdict: Verdict | None = None

    def watch(self, events: Iterable[Event]) -> Iterator[Event]:
        """The same events, each added on its way through."""
        for event in events:
            self.add(event)
            yield event

    def add(self, event: Event) -> None:
        if type(event) in _UNUSED:
            return
        if type(event) in _OF_BEATS:
            self.beats.add(event)
            if type(event) is Beat and event.sensor is not None:
                self._beats_from_pulse.append(event.t)
        elif type(event) is Breath:
            self.breaths.add(event)
        elif type(event) is PulseArrival:
            self._arrivals.extend((event.t, event.arrival_ms) if event.arrival_ms else ())
            self._steady_pulse.add(event)
        elif type(event) is Quality:
            if not event.usable:
                reason = event.reason or "noise"
                self.unusable_s[reason] = self.unusable_s.get(reason, 0.0) + event.end - event.t
        elif type(event) is Gap:
            self.gaps += 1
            self.gap_s += event.end - event.t
        elif type(event) is Episode and not is_withdrawn(event):
            self.episodes.append(event)
        elif type(event) is Marker:
            self.markers.append(event)
        elif type(event) is Verdict:
            self.verdict = event

    def beside_the_beats(self, start: float, end: float) -> dict[str, Any]:
        """Breathing and the pulse in a stretch. What cannot be measured is NaN."""
        times, arrivals = np.array(self._arrivals).reshape(-1, 2).T
        arrivals = arrivals[(start <= times) & (times < end)]
        return {
            "variability_of": "pulse rate" if self.signal.kind == "ppg" else "heart rate",
            **self.breaths.measures(start, end, self.beats.intervals()),
            "pulse_arrival_ms": round(float(np.median(arrivals)), 1) if len(arrivals) else math.nan,
        }

    def summary(self, duration_s: float, start_s: float = 0.0) -> dict[str, Any]:
        lengths = self.beats.intervals().usable()[1]
        covered_s = float(lengths.sum()) / 1000
        beating, labels = is_enough(covered_s, duration_s), self.beats.labels()
        seconds = self._episode_seconds()
        apnea = minutes_per_hour(self.episodes, duration_s)
        summary = {
            "format_version": FORMAT_VERSION,
            "kind": self.signal.kind,
            "rate_hz": self.signal.rate if self.signal.channels else None,
            "duration_s": duration_s,
            "channels": [channel.name for channel in self.signal.channels],
            "status": "ok" if beating else "no heartbeat" if self._arrested(seconds) else NO_SIGNAL,
            "beats": len(self.beats),
            "mean_hr_bpm": round(60 * len(lengths) / covered_s, 2) if beating else None,
            "hrv": self._hrv(duration_s) if beating else None,
            "classes": {label: int((labels == label).sum()) for label in "NSVFQ"},
            "episodes": [_brief(episode) for episode in sorted(self.episodes, key=lambda e: e.t)],
            "episode_seconds": seconds,
            "apnea_minutes_per_hour": round(apnea, 2) if covered_s >= APNEA_NEEDS_S else None,
            "unusable_seconds": {reason: round(s, 3) for reason, s in sorted(self.unusable_s.items())},
            "markers": len(self.markers),
            "gaps": self.gaps,
            "gap_seconds": round(self.gap_s, 3),
        }
        beside = self.beside_the_beats(start_s, start_s + duration_s)
        summary |= {key: value if value == value and value != "" else None for key, value in beside.items()}
        summary["beats_from_pulse"] = len(self._beats_from_pulse)
        if self.signal.kind == "other" and summary["breaths_per_minute"]:
            summary["status"] = BREATHING_ONLY
        if disagreement := self._steady_pulse.disagreement(*self.beats.intervals().usable()):
            summary["pulse_disagrees"] = disagreement
        return summary | self._verdict(beating) if self.signal.columns("pcg") else summary

    def _hrv(self, duration_s: float) -> dict[str, Any]:
        intervals = self.beats.intervals()
        left_out = intervals.left_out(duration_s)
        if self._beats_from_pulse and self.beats.has_ecg:
            theirs = intervals.status[np.isin(intervals.ends, self._beats_from_pulse)]
            left_out["from_pulse"] = int(((theirs != NORMAL) & (theirs != UNUSABLE)).sum())
        return {
            "all": _variability(*intervals.usable()),
            "normal": _variability(*intervals.normal()),
            "left_out": left_out,
        }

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


def _variability(ends: Floats, lengths: Floats) -> dict[str, float] | None:
    from .hrv.standard import time_measures  # It loads numba, which the gateway does without.

    measures = time_measures(ends, lengths)
    if math.isnan(measures["rmssd_ms"]):
        return None
    return {"intervals": len(lengths), **{key: round(measures[key], 2) for key in HRV_KEYS}}


def _brief(episode: Episode) -> dict[str, Any]:
    return {name: getattr(episode, name) for name in ("label", "t", "end", "confidence", "evidence")}
