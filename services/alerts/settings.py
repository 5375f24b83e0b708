"""The section [alerts] of the config. docs/alerts.md explains each key."""

from typing import Annotated

from msgspec import Meta

from ...heart.rhythm import CRITICAL, LABELS
from ...runtime.config import Name, Section, Subject


class Rule(Section, frozen=True):
    """Without `subjects` it holds for every subject, and without `to` for every recipient."""

    labels: Annotated[tuple[str, ...], Meta(min_length=1)] = CRITICAL
    subjects: Annotated[tuple[Subject, ...], Meta(min_length=1)] | None = None
    min_duration_s: Annotated[float, Meta(ge=0, le=86_400)] = 0.0
    to: Annotated[tuple[str, ...], Meta(min_length=1)] | None = None
    strip: bool = True

    def __post_init__(self) -> None:
        for label in self.labels:
            if label not in LABELS:
                raise ValueError(f"no episode has the label {label!r}. The labels are: {', '.join(LABELS)}")


class Settings(Section, frozen=True):
    """`to` gives each recipient's apprise URL a name. All else goes by the name, and so holds no secret."""

    to: Annotated[dict[Name, str], Meta(max_length=32)] = {}
    rule: Annotated[tuple[Rule, ...], Meta(min_length=1)] = (Rule(),)
    quiet_s: Annotated[float, Meta(ge=0, le=86_400)] = 300.0
    per_hour: Annotated[int, Meta(ge=1, le=1000)] = 10
    give_up_h: Annotated[float, Meta(gt=0, le=8760)] = 72.0

    def __post_init__(self) -> None:
        if not self.to:
            raise ValueError('nobody is named. Add [alerts.to], and NAME = "URL" below that')
        for number, rule in enumerate(self.rule, 1):
            # The wrong word is not repeated: it may be a URL with a password in it.
            if not self.to.keys() >= set(rule.to or ()):
                raise ValueError(f"'to' of rule {number} takes names from [alerts.to]: {', '.join(self.to)}")

    def rules_for(self, subject: str, label: str) -> dict[str, Rule]:
        """By recipient, the rule that tells them soonest of such an episode."""
        soonest: dict[str, Rule] = {}
        for rule in sorted(self.rule, key=lambda rule: rule.min_duration_s):
            if label in rule.labels and (rule.subjects is None or subject in rule.subjects):
                soonest = dict.fromkeys(rule.to or self.to, rule) | soonest
        return soonest
