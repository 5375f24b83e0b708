"""Finding an algorithm by name: built in, an entry point, `module:Class` or `command:…`."""

from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ...errors import CardiobusError

COMMAND = "command:"
"""What the target of an outside program begins with. Its command line follows."""

_PEER_DETECTORS = {
    "sleepecg": ("sleepecg", "sleepecg:detect_heartbeats"),
    "neurokit": ("neurokit2", "cardiobus.heart.detectors.neurokit:find_peaks"),
}
"""Other projects' detectors by name: the package that each needs, and its target."""

trusted = {"cardiobus"}
"""The packages that algorithms were loaded from, whose classes may therefore appear in a checkpoint."""


def entry_points(role: str) -> dict[str, str]:
    """What installed packages offer under `cardiobus.detectors`, `cardiobus.sounds` and so on."""
    from importlib import metadata

    return {point.name: point.value for point in metadata.entry_points(group=f"cardiobus.{role}s")}


def offered(role: str) -> dict[str, str]:
    """The targets of all installed plug-ins, by name."""
    peers = _PEER_DETECTORS if role == "detector" else {}
    installed = {name: target for name, (package, target) in peers.items() if find_spec(package)}
    return installed | entry_points(role)


def resolve(role: str, name: str, built_in: Mapping[str, str]) -> str:
    """`built_in` maps names to `module:Class`. A `name` from the network must pass `is_plain` first."""
    if target := name if ":" in name else built_in.get(name) or offered(role).get(name):
        return target
    if role == "detector" and name in _PEER_DETECTORS:
        raise CardiobusError(
            f"The detector {name} is not installed. Run: pip install {_PEER_DETECTORS[name][0]}"
        )
    known = ", ".join([*built_in, *offered(role)])
    raise CardiobusError(f"There is no {role} named {name!r}. Choose one of: {known}.")


def python_target(role: str, name: str, built_in: Mapping[str, str]) -> str:
    """As `resolve`, where an outside program will not do."""
    target = resolve(role, name, built_in)
    if target.startswith(COMMAND):
        raise CardiobusError(f"A {role} cannot be a command. Give it as module:Class.")
    return target


def load(role: str, name: str, built_in: Mapping[str, str]) -> Any:
    """Import an algorithm into this process."""
    target = python_target(role, name, built_in)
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
        if module.endswith(".py"):
            cure = "Leave out the .py"
        cause = f"{type(error).__name__}: {error}"
        raise CardiobusError(f"The {role} {target} does not load ({cause}). {cure}.") from error


def is_plain(name: str) -> bool:
    """Whether a name can only pick among what is installed, and not import or run what it likes."""
    return ":" not in name


def is_built_in(name: str, built_in: Mapping[str, str]) -> bool:
    """A declared stage's `default` is its user's code."""
    return built_in.get(name, "").startswith("cardiobus.")
