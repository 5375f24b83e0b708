"""The stages of an analysis and their settings: from a config, and from changes laid over it."""

import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from ..errors import CardiobusError
from ..heart.signal import Signal
from ..runtime import declarations, kernels
from ..runtime.config import Config, Source, StageDeclaration, checked, read_toml, with_commands
from ..runtime.plugins.child import context
from ..runtime.service import DeclaredStage, Service
from ..runtime.service_table import BUILT_IN_STAGES
from ..runtime.source_input import anchored
from ..runtime.stage_builder import with_targets
from ..runtime.wiring import event_types, inputs_for
from .pipeline import Pipeline


@dataclass(frozen=True)
class StageSetup:
    """The stages of an analysis, with their settings and plug-ins.

    Plain data, for another process too. It is false if it changes no setting.

    Plug-ins are looked for, and commands run, in `folder`.
    `species` has those of the config's files, by path.
    """

    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    declared: dict[str, StageDeclaration] = field(default_factory=dict)
    plugins: dict[str, str] = field(default_factory=dict)
    folder: str | None = None
    species: Mapping[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.tables)

    @property
    def stages(self) -> dict[str, Service]:
        return BUILT_IN_STAGES | {stage.name: stage for stage in DeclaredStage.rows(self.declared)}

    @property
    def event_types(self) -> list[str]:
        """Those that declared stages may publish."""
        declared = (stage for stage in self.stages.values() if isinstance(stage, DeclaredStage))
        return [name for stage in declared for name in event_types(stage)]

    def settings(self) -> dict[str, Any]:
        """The checked `Settings` of each stage that has changes."""
        stages = self.stages
        for name in self.tables.keys() - stages.keys():
            raise CardiobusError(f"There is no stage named {name!r}. Choose one of: {', '.join(stages)}.")
        return {
            name: _checked(stages[name], with_targets(t, self.plugins)) for name, t in self.tables.items()
        }

    def enter(self) -> None:
        context.folder = self.folder
        if self.folder and self.folder not in sys.path:
            sys.path.append(self.folder)

    def pipeline(self, signal: Signal, start: int = 0) -> Pipeline:
        self.enter()
        settings = self.settings()
        kernels.compile_side_by_side(self._missing_kernels(signal))
        return Pipeline(signal, settings, start=start, stages=self.stages)

    def _missing_kernels(self, signal: Signal) -> list[kernels.KernelSet]:
        stages = [BUILT_IN_STAGES[name] for name in inputs_for(signal, BUILT_IN_STAGES.values())]
        return [k for s in stages for k in kernels.missing(s, self.tables.get(s.name, {}), signal.kind)]


def stage_setup(
    changes: Mapping[str, Mapping[str, Any]],
    config: str | os.PathLike[str] | None = None,
    **algorithms: str | Callable[..., Any] | None,
) -> StageSetup:
    """Of a config this takes [plugins], [stages], the stages' own sections and the sources' species."""
    given = read_toml(Path(config)) if config else {}
    folder, where = Path(config).resolve().parent if config else None, str(config)
    own = checked(
        with_commands({k: given[k] for k in ("plugins", "stages") if k in given}, where), Config, where
    )
    tables = {n: checked(given[n], dict[str, Any], f"[{n}]") for n in BUILT_IN_STAGES if n in given}
    for stage, table in changes.items():
        tables[stage] = tables.get(stage, {}) | dict(table)
    for stage, name in algorithms.items():
        if callable(name):
            name = f"{name.__module__}:{name.__qualname__}"
        if name is not None:
            tables.setdefault(stage, {})["algorithm"] = name
    declared = declarations.completed(own.stages, own.plugins, folder)
    sources = checked(given.get("source", []), list[Source], f"{where}: [[source]]")
    species = {os.path.realpath(anchored(s.input, folder or Path())): s.species for s in sources if s.species}
    setup = StageSetup(tables, declared, own.plugins, str(folder) if folder else None, species)
    setup.settings()
    return setup


def _checked(stage: Service, table: dict[str, Any]) -> Any:
    schema = stage.module.Settings
    try:
        return msgspec.convert(table, schema)
    except msgspec.ValidationError as error:
        known = ", ".join(schema.__struct_fields__)
        raise CardiobusError(
            f"A setting of the {stage.name} is wrong: {error}. It takes: {known}."
        ) from error
