"""From the name of a design to an instance that is known to work."""

from collections.abc import Callable, Mapping
from typing import Any

from ...errors import CardiobusError
from ..score import check_design
from ..tuning import Tuning
from . import DESIGNS
from .base import Design

Loader = Callable[[str, str, Mapping[str, str]], Any]
"""Gives the class for a role, a name, and the built-in names."""


def design_for(tuning: Tuning, load: Loader, aliases: Mapping[str, str] = {}) -> Design:
    """A fresh design that has passed a trial. `aliases` are the config's [plugins]."""
    kind: type[Design] = load("sound", aliases.get(tuning.design, tuning.design), DESIGNS)
    if not is_design(kind):
        raise CardiobusError(f"{tuning.design} is not a sound. Subclass cardiobus.sound.designs.base.Design.")
    try:
        trial, design = kind(tuning), kind(tuning)
    except Exception as error:
        raise CardiobusError(f"The sound {tuning.design} does not start ({error!r}). Mend it.") from error
    check_design(trial)
    return design


def is_design(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Design)
