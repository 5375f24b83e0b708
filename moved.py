"""Module paths that a released document shows, and that have changed since. They keep importing."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {"cardiobus.heart.rhythm.beats": "cardiobus.heart.rhythm.beat_classes"}


class MovedModules:
    """An import hook that answers an old path with the module's present self."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
