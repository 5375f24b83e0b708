"""The events: everything that a source or a stage reports, as plain records.

Times and durations are in seconds unless a name gives another unit, and times count from the first
sample. What is unknown is None, never NaN.
"""

from collections.abc import Iterable
from math import isfinite
from typing import Any, Literal

import msgspec
from msgspec import Struct

AamiClass = Literal["N", "S", "V", "F", "Q"]


class Event(Struct, frozen=True, kw_only=True, tag_field="type"):
    """`decided` is the time of the last sample that was needed to reach the event."""

    t: float
    decided: float

    @property
    def type(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def emitted(self) -> float:
        """The time of the sample on whose arrival the event is published."""
        return self.decided


# What a source adds to its samples


class Interval(Event, frozen=True, kw_only=True, tag="interval"):
    """An RR interval that ends at `t`, as a chest strap or an RR file gives it."""

    rr: float


class Marker(Event, frozen=True, kw_only=True, tag="marker"):
    text: str


class Setting(Event, frozen=True, kw_only=True, tag="setting"):
    """Parameters of a service were changed while it ran."""

    service: str
    changes: dict[str, Any]


class Battery(Event, frozen=True, kw_only=True, tag="battery"):
    percent: float


class Sync(Event, frozen=True, kw_only=True, tag="sync"):
    """Ties a sensor's time `t` to the bus's clock (Unix time), and gives the sensor's measured rate."""

    clock: float
    rate_hz: float


class OtherBeat(Event, frozen=True, kw_only=True, tag="other_beat"):
    """An R peak or a pulse wave that another `sensor` of the same subject found, in this one's time."""

    sensor: str
    kind: Literal["ecg", "ppg"]
    steady: bool = False


# Beats


class Beat(Event, frozen=True, kw_only=True, tag="beat"):
    """An R peak. `rr` reaches back to the beat before; None if a gap or unusable signal lies between.

    `sensor` names the pulse sensor that gave the beat, if one did.
    """

    rr: float | None = None
    lead: int = 0
    sensor: str | None = None


class Quality(Event, frozen=True, kw_only=True, tag="quality"):
    """One second of signal. `reason` says why it is not usable: flat, missing, clipping, hum or noise."""

    end: float
    usable: bool
    reason: str | None = None
    lead: int = 0
    score: float | None = None


class Gap(Event, frozen=True, kw_only=True, tag="gap"):
    """A stretch that never arrived."""

    end: float


class Disagreement(Event, frozen=True, kw_only=True, tag="disagreement"):
    """A beat that only one of the detector and its shadow found."""

    found_by: str
    missed_by: str


class Forecast(Event, frozen=True, kw_only=True, tag="forecast"):
    """After the beat at `t` the next is expected at `next`, give or take `sd`."""

    next: float
    sd: float | None = None


# Pulse and breathing


class PulseWave(Event, frozen=True, kw_only=True, tag="pulse"):
    """The steepest point of a pulse wave's rise. It is `steady` if the last few were even and alike."""

    sensor: str
    steady: bool


class PulseQuality(Event, frozen=True, kw_only=True, tag="pulse_quality"):
    """One second of a pulse. `reason` says why it is not usable: flat, missing or noise."""

    end: float
    usable: bool
    reason: str | None = None
    score: float | None = None


class PulseArrival(Event, frozen=True, kw_only=True, tag="pulse_arrival"):
    """A pulse wave beside an ECG, `arrival_ms` after its R peak; None if the ECG shows none for it."""

    sensor: str
    steady: bool
    arrival_ms: float | None = None


class Breath(Event, frozen=True, kw_only=True, tag="breath"):
    """The end of breathing in. It is `estimated` if it comes from the ECG, and not from a belt.

    `interval` reaches back to the breath before, and `rsa_ms` is the swing of the RR intervals in it.
    `per_minute` is the rate of the last few breaths.
    """

    estimated: bool
    interval: float | None = None
    per_minute: float | None = None
    rsa_ms: float | None = None


# Features


class Waves(Event, frozen=True, kw_only=True, tag="waves"):
    """The waves of the beat at `t`. `st_level` and `r_amplitude` are in the signal's unit."""

    p_on: float | None = None
    p_off: float | None = None
    qrs_on: float | None = None
    qrs_off: float | None = None
    t_off: float | None = None
    pr_ms: float | None = None
    qrs_ms: float | None = None
    qt_ms: float | None = None
    qtc_ms: float | None = None
    st_level: float | None = None
    r_amplitude: float | None = None


class PWave(Event, frozen=True, kw_only=True, tag="p_wave"):
    """The P wave before the beat at `t`, told together with the beat so that it can be sounded in time.

    Its length is given twice, 0 where absent: by the delineator, and as the time over a threshold.
    """

    duration_ms: float
    counted_ms: float


class Hrv(Event, frozen=True, kw_only=True, tag="hrv"):
    """Variability from `t` to `end`, over all beats or over normal beats alone, with so many `left_out`."""

    end: float
    window_s: int
    beats: Literal["all", "normal"]
    intervals: int
    left_out: int | None = None
    mean_hr_bpm: float | None = None
    rmssd_ms: float | None = None
    sdnn_ms: float | None = None
    pnn50: float | None = None
    sd1_ms: float | None = None
    sd2_ms: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    surprisal_bits: float | None = None
    cdf: float | None = None


# Rhythm


class BeatClass(Event, frozen=True, kw_only=True, tag="beat_class"):
    label: AamiClass


class FibrillationWave(Event, frozen=True, kw_only=True, tag="fibrillation_wave"):
    """The crest of one wave of ventricular fibrillation."""


class Onset(Event, frozen=True, kw_only=True, tag="onset"):
    """An episode that began at `t` is raised. The `Episode` of the same label follows when it is over."""

    label: str
    confidence: float
    evidence: str


class Episode(Event, frozen=True, kw_only=True, tag="episode"):
    """A finished episode: raised at `decided`, and known to be over at `closed`."""

    end: float
    label: str
    confidence: float
    evidence: str
    closed: float

    @property
    def emitted(self) -> float:
        return self.closed


# Heart sounds


class HeartSound(Event, frozen=True, kw_only=True, tag="heart_sound"):
    end: float
    label: Literal["S1", "S2"]


class Verdict(Event, frozen=True, kw_only=True, tag="verdict"):
    """What the heart sounds from `t` to `end` amount to, with the measures behind it."""

    end: float
    label: Literal["normal", "abnormal", "unsure"]
    confidence: float
    evidence: str
    measures: dict[str, float] = {}


# What a declared stage finds


class Custom(Event, frozen=True, kw_only=True, tag="custom"):
    """An event of a type that a stage has declared. `name` is that type, and `values` read as attributes."""

    name: str
    values: dict[str, bool | int | float | str | None] = {}

    @property
    def type(self) -> str:
        return self.name

    def __getattr__(self, key: str) -> Any:
        if key in self.values:
            return self.values[key]
        raise AttributeError(f"a {self.name} has no {key!r}")


# What happened to a stage


class Swap(Event, frozen=True, kw_only=True, tag="swap"):
    """From `sample` on, `service` runs with `changes`; or, with an `error`, it goes on as before."""

    service: str
    sample: int
    previous: str
    changes: dict[str, Any]
    error: str | None = None


class Fault(Event, frozen=True, kw_only=True, tag="fault"):
    """A stage failed at `t`. The algorithm before it took over, or else the block was set aside."""

    service: str
    error: str


AnyEvent = (
    Interval | Marker | Setting | Battery | Sync | OtherBeat
    | PulseWave | PulseQuality
    | Beat | Quality | Gap | Disagreement | PulseArrival | Forecast
    | Waves | PWave | Hrv | Breath
    | BeatClass | Onset | Episode | FibrillationWave
    | HeartSound | Verdict
    | Swap | Fault
    | Custom
)  # fmt: skip


def order(event: Event) -> tuple[float, int, float, str]:
    """The one order of events, live or not: as they are emitted, causes before effects."""
    kind = type(event)
    if kind not in _TOLD_APART_BY:
        return event.decided, _RANK[kind], event.t, ""
    emitted = event.emitted if kind is Episode else event.decided
    return emitted, _RANK[kind], event.t, getattr(event, _TOLD_APART_BY[kind])


def in_order(events: Iterable[Event]) -> list[Event]:
    return sorted(events, key=order)


def as_fields(event: Event) -> dict[str, Any]:
    """The event as users see it. A custom one looks like any other."""
    if isinstance(event, Custom):
        return {"type": event.name, "t": event.t, "decided": event.decided, **event.values}
    fields: dict[str, Any] = msgspec.to_builtins(event)
    return fields


def from_fields(fields: dict[str, Any]) -> Event:
    """The reverse of `as_fields`. Raises ValueError."""
    if fields.get("type") in tuple(TYPES):
        event: Event = msgspec.convert(fields, TYPES[fields["type"]])
        return event
    times: dict[str, Any] = {key: fields[key] for key in ("t", "decided") if key in fields}
    values = {key: value for key, value in fields.items() if key not in ("type", *times)}
    values = {key: None if isinstance(v, float) and not isfinite(v) else v for key, v in values.items()}
    msgspec.convert(values.get("end", 0), float)
    return msgspec.convert({"name": fields.get("type"), **times, "values": values}, Custom)


TYPES: dict[str, type[Event]] = {str(kind.__struct_config__.tag): kind for kind in AnyEvent.__args__}
_RANK = {kind: rank for rank, kind in enumerate(AnyEvent.__args__)}
_TOLD_APART_BY = {kind: "label" for kind in _RANK if "label" in kind.__struct_fields__} | {
    Custom: "name",
    Hrv: "beats",
}
"""The two kinds of HRV come on different topics, so which arrives first must not decide their order."""
