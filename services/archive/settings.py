"""The section [archive] of the config. docs/archive.md explains each key."""

from typing import Annotated

from msgspec import Meta

from ...runtime.config import Name, Section, Subject


class Destination(Section, frozen=True):
    url: str
    token: str | None = None
    fingerprint: str | None = None
    ca: str | None = None
    insecure: bool = False
    subjects: Annotated[tuple[Subject, ...], Meta(min_length=1)] | None = None


class Settings(Section, frozen=True):
    to: Annotated[dict[Name, Destination], Meta(max_length=8)] = {}
    notes_every_s: Annotated[float, Meta(ge=1, le=86_400)] = 60.0

    def __post_init__(self) -> None:
        if not self.to:
            raise ValueError('no archive is named. Add [archive.to.NAME], and url = "..." below that')
