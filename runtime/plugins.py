"""The loader of algorithms by name: built in, an entry point, or `module:Class`."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from ..errors import CardiobusError

trusted = {"cardiobus"}
"""The packages that algorithms were loaded from, whose classes may therefore appear in a checkpoint."""


def entry_points(role: str) -> dict[str, str]:
    """What installed packages offer under `cardiobus.detectors`, `cardiobus.sounds` and so on."""
    from importlib import metadata

    return {point.name: point.value for point in metadata.entry_points(group=f"cardiobus.{role}s")}


def load(role: str, name: str, built_in: Mapping[str, str]) -> Any:
    """`built_in` maps names to `module:Class`. A `name` from the network must pass `is_plain` first."""
    target = name if ":" in name else built_in.get(name) or entry_points(role).get(name)
    if target is None:
        known = ", ".join([*built_in, *entry_points(role)])
        raise CardiobusError(f"There is no {role} named {name!r}. Choose one of: {known}.")
    module, _, attribute = target.partition(":")
    trusted.add(module.partition(".")[0])
    try:
        return getattr(import_module(module), attribute)
    except Exception as error:
        absent = isinstance(error, ImportError)
        cure = (
            "Install its package, or put its folder on PYTHONPATH"
            if absent
            else "Check the name and the code"
        )
        cause = f"{type(error).__name__}: {error}"
        raise CardiobusError(f"The {role} {target} does not load ({cause}). {cure}.") from error


def is_plain(name: str) -> bool:
    """Whether a name can only pick among what is installed, and not import a module of its choice."""
    return ":" not in name
