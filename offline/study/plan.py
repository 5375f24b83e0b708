"""The plan of a study, as its TOML file gives it. docs/study.md explains each key."""

import hashlib
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta
from msgspec.structs import asdict

from ...errors import CardiobusError
from ...runtime.config import Section, Subject, checked, read_toml
from ...sound.tuning import TuningWithSample

Condition = Literal["sound", "trace", "both"]
Seconds = Annotated[float, Meta(ge=0, le=1e7)]


class StudyRecord(Section, frozen=True, kw_only=True):
    """A file, a folder or a simulated patient, and how to read it."""

    input: Annotated[str, Meta(min_length=1)]
    channel: int | str | None = None
    rate: float | None = None
    start: Seconds | None = None
    end: Seconds | None = None


class LabelledRecord(StudyRecord, frozen=True, kw_only=True):
    label: Subject


class NamingTask(Section, frozen=True, kw_only=True):
    """Trials are counted for each rhythm in each block. Those for `practice` tell the answer."""

    trials: Annotated[int, Meta(ge=1, le=100)] = 4
    practice: Annotated[int, Meta(ge=0, le=20)] = 1
    feedback: bool = False


class DisplacementTask(Section, frozen=True, kw_only=True):
    trials: Annotated[int, Meta(ge=20, le=200)] = 50
    bpm: Annotated[float, Meta(ge=40, le=150)] = 75.0
    record: StudyRecord = StudyRecord(input="sim:sinus")


class RatingTask(Section, frozen=True, kw_only=True):
    pass


class StudyPlan(Section, frozen=True, kw_only=True):
    version: Literal[1] = 1
    title: Subject = "Listening study"
    instructions: Annotated[str, Meta(max_length=10_000)] = ""
    participants: Annotated[int, Meta(ge=1, le=999)] = 999
    gateway: dict[str, Any] = {}
    seed: Annotated[int, Meta(ge=0)] = 0
    conditions: Annotated[tuple[Condition, ...], Meta(min_length=1)] = ("sound",)
    designs: Annotated[tuple[Subject | dict[str, Any], ...], Meta(min_length=1, max_length=16)] = (
        "polarity-pitch",
    )
    loudness: Literal["excerpt", "design"] = "excerpt"
    excerpt_s: Annotated[float, Meta(ge=2, le=60)] = 10.0
    rhythm: tuple[LabelledRecord, ...] = ()
    naming: NamingTask | None = None
    displacement: DisplacementTask | None = None
    rating: RatingTask | None = None

    def __post_init__(self) -> None:
        if not (self.naming or self.displacement or self.rating):
            raise ValueError("there is no task. Add [naming], [displacement] or [rating]")
        if len(set(self.conditions)) < len(self.conditions):
            raise ValueError("a condition is listed twice")
        if len(self.labels) < (2 if self.naming else 1 if self.rating else 0):
            raise ValueError("[naming] needs two labels, and [rating] one. Add a [[rhythm]] for each")
        if self.rating and self.conditions == ("trace",):
            raise ValueError('[rating] needs the condition "sound" or "both"')

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(each.label for each in self.rhythm))

    def tunings(self) -> dict[str, TuningWithSample]:
        """Each design by its name in the results. Alarms are off unless asked for: they tell the answer."""
        found: dict[str, TuningWithSample] = {}
        for design in self.designs:
            table = {"design": design} if isinstance(design, str) else dict(design)
            name = table.pop("name", None)
            where = f"The design {name or table.get('design') or len(found) + 1!r}"
            tuning = checked({"alarms": False} | table, TuningWithSample, where)
            if (name := checked(name or tuning.design, Subject, "A design's name")) in found:
                raise CardiobusError(f"Two designs are called {name!r}. Give each a `name` of its own.")
            found[name] = tuning
        return found

    @property
    def fingerprint(self) -> str:
        """A hash of all that shapes the trials. It leaves defaults out, so that new keys keep it."""
        fields = _without_defaults(self)
        for key in ("title", "instructions", "participants", "gateway"):
            fields.pop(key, None)
        # The letter keeps a spreadsheet from reading it as a number.
        return "p" + hashlib.sha256(msgspec.json.encode(fields, order="sorted")).hexdigest()[:8]


def read_plan(file: Path) -> StudyPlan:
    plan = checked(read_toml(file), StudyPlan, str(file))
    try:
        plan.tunings()
    except CardiobusError as error:
        raise CardiobusError(f"{file}: {error}") from None
    return plan


def _without_defaults(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_without_defaults(each) for each in value]
    if not isinstance(value, msgspec.Struct):
        return value
    defaults = {field.name: field.default for field in msgspec.structs.fields(value)}
    return {key: _without_defaults(each) for key, each in asdict(value).items() if each != defaults[key]}


def ear_training(design: str, seed: int) -> StudyPlan:
    """Twenty excerpts of eight seconds, with the answer after each: about five minutes."""
    rhythms = {
        "sinus": "Sinus rhythm",
        "pvc": "Premature beats",
        "af": "Atrial fibrillation",
        "vt": "Ventricular tachycardia",
        "vf": "Ventricular fibrillation",
    }
    return StudyPlan(
        title="Ear training",
        instructions="Listen to a simulated heart and name its rhythm. Guess at first: after each of the 20 "
        "excerpts you get the answer, see the ECG, and can listen again. It takes about five minutes.",
        seed=seed,
        designs=(design,),
        excerpt_s=8,
        rhythm=tuple(LabelledRecord(input=f"sim:{name}", label=label) for name, label in rhythms.items()),
        naming=NamingTask(trials=4, practice=0, feedback=True),
    )
