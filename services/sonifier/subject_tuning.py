"""The sound's parameters by subject, and the designs that they name."""

from collections.abc import Mapping
from typing import Any

from msgspec.structs import asdict

from ...errors import CardiobusError
from ...runtime import plugins
from ...runtime.config import checked
from ...sound.designs import DESIGNS
from ...sound.designs.loading import is_design
from ...sound.tuning import SoundSettings, Tuning

Changes = dict[str, Any]


def choices(aliases: Mapping[str, str] = {}) -> list[str]:
    """The built-in designs, the installed ones, and those that a config's [plugins] names."""
    named = [name for name, target in aliases.items() if is_design(_loaded_or_none(target))]
    return list(dict.fromkeys([*DESIGNS, *plugins.entry_points("sound"), *named]))


def _loaded_or_none(target: str) -> object:
    try:
        return plugins.load("sound", target, {})
    except CardiobusError:
        return None


class TuningBySubject:
    """The tuning common to all subjects, and what differs for each. It is plain data, for checkpoints."""

    def __init__(self, common: Changes, subjects: dict[str, Changes]) -> None:
        self.common, self.subjects = common, subjects

    @classmethod
    def of(cls, setup: SoundSettings) -> "TuningBySubject":
        return cls({field: getattr(setup, field) for field in Tuning.__struct_fields__}, setup.subjects)

    def tuning(self, subject: str | None = None) -> Tuning:
        own = self.subjects.get(subject, {}) if subject else {}
        return checked(self.common | own, Tuning, f"The sound of {subject}" if own else "The sound")

    def all(self) -> list[Tuning]:
        return [self.tuning(subject) for subject in (None, *self.subjects)]

    def changed(self, changes: Changes, subject: str | None) -> "TuningBySubject":
        """A change for all overrides what single subjects had. "auto" stands for None."""
        changes = {key: None if value == "auto" else value for key, value in changes.items()}
        if subject is not None:
            return TuningBySubject(
                self.common, self.subjects | {subject: self.subjects.get(subject, {}) | changes}
            )
        kept = {
            name: {key: value for key, value in own.items() if key not in changes}
            for name, own in self.subjects.items()
        }
        return TuningBySubject(self.common | changes, {name: own for name, own in kept.items() if own})

    def in_force(self, subject: str | None = None) -> Changes:
        return asdict(self.tuning(subject))
