"""A row of the table of services."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from types import SimpleNamespace
from typing import Any, Self

import msgspec

from .config import Section, StageDeclaration

ANY_KIND = "*"
"""In `reads`, for every kind of signal that has those topics."""


@dataclass(frozen=True, kw_only=True)
class Service:
    """A kind of service.

    Its module has the `Settings` of its config section. It may also have `check(settings)`, which `run`
    calls before anything starts, and `finish(data, settings, say)`, which it calls once all has stopped.
    """

    name: str
    target: str
    """What builds it, as `module:name` under `services/`."""
    section: str | None = None
    """Its section of the config."""
    reads: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For a stage: each kind of signal that it serves, and the topics that it needs for that kind."""
    also_reads: tuple[str, ...] = ()
    """For a stage: the topics that it reads only where the signal has them."""
    channel: str | None = None
    """It serves only signals with a channel of this kind or name, and is started by the first of them."""
    listens_to: tuple[str, ...] = ()
    """For a sink: the topics that it takes, of those that a signal has."""
    listens_to_declared: bool = False
    """It also takes the topics of declared stages."""
    writes: str | None = None
    plugin_role: str = ""
    """What its algorithms are called. Packages offer them in the entry point group `cardiobus.<role>s`."""
    applies_backpressure: bool = True
    """A file source waits for it."""
    optional: bool = False
    """It runs only if the config has its section."""
    movable: bool = False
    urgent: bool = False
    """It handles what comes at once. Others let it gather for a moment, and run at batch priority."""
    every_tick: tuple[str, ...] = ()
    """The topics of which it needs each block as soon as it exists. It gets the others in batches."""
    on_beat_path: bool = False
    """It is on the way from a sample to its sound. A file waits for these; the others catch up later."""
    has_kernels: bool = False
    """It uses numba, so its first start compiles."""
    replayable: bool = False
    """Its output is as large as its input and cheap to make again, so it is kept off the disk."""
    carries_raw: bool = False
    """Each tick it sends its input along with its output, so that a reader of both is woken once."""

    @property
    def module(self) -> Any:
        return import_module(f"cardiobus.services.{self.target.partition(':')[0]}")

    def load(self) -> Any:
        return getattr(self.module, self.target.partition(":")[2])


@dataclass(frozen=True, kw_only=True)
class DeclaredStage(Service):
    """A stage that is built on the public contract of docs/plugins.md. Its `target` is its plug-in's."""

    declaration: StageDeclaration

    @classmethod
    def of(cls, name: str, declaration: StageDeclaration, **changes: Any) -> Self:
        row: dict[str, Any] = {
            "target": declaration.algorithm,
            "reads": {ANY_KIND: tuple(declaration.reads or ())},
            "writes": declaration.topic or name,
            "channel": declaration.channel,
            "plugin_role": "stage",
            "movable": True,
        }
        return cls(name=name, declaration=declaration, **row | changes)

    @classmethod
    def rows(cls, stages: Mapping[str, StageDeclaration]) -> list[Self]:
        return [cls.of(name, declaration) for name, declaration in stages.items()]

    @cached_property
    def module(self) -> Any:
        """What a built-in stage's module holds. Each setting has the type of its default."""
        defaults = {"algorithm": "default"} | self.declaration.settings
        fields = [(key, type(v), v) for key, v in defaults.items()]
        settings = msgspec.defstruct("Settings", fields, bases=(Section,), frozen=True, kw_only=True)
        return SimpleNamespace(Settings=settings, ALGORITHMS={"default": self.target})
