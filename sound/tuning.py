"""The parameters of the sound. A `Tuning` holds those that can change while it plays."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

SLOWEST, FASTEST = 0.25, 60.0


class Tuning(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """docs/sound.md explains each parameter. Where None is allowed, it means automatic."""

    design: str = "polarity-pitch"
    volume: Annotated[float, Meta(ge=0, le=1)] = 0.8
    pitch: Annotated[float, Meta(ge=-24, le=24)] = 0.0
    threshold: Annotated[float, Meta(ge=0, le=1)] = 0.05
    longest_shadow_s: Annotated[float, Meta(ge=0.05, le=3)] = 1.0
    invert: bool = False
    p_wave: Literal["delineated", "counted"] = "delineated"
    alarms: bool = True
    seed: Annotated[int, Meta(ge=0)] = 0
    delay_ms: Annotated[float, Meta(ge=0, le=10_000)] | None = None
    pan: Annotated[float, Meta(ge=-1, le=1)] | None = None
    mute: bool = False
    solo: bool = False


class TuningWithSample(Tuning, frozen=True, kw_only=True):
    """A tuning, and a sound file for the marimba. No command from the network may name a file."""

    sample: str | None = None


class SoundSettings(TuningWithSample, frozen=True, kw_only=True):
    """A tuning for all, what differs from it by subject, and the outputs, which only a config can choose."""

    subjects: dict[str, dict[str, Any]] = {}
    card: bool = True
    device: str | None = None
    osc: Annotated[list[str], Meta(max_length=16)] = []
    supercollider: str | None = None
    chuck: str | None = None
    midi: str | None = None
