"""From the name of a design to an instance that is known to work."""

from collections.abc import Callable, Mapping
from typing import Any

from ...errors import CardiobusError
from ..score import check_design
from ..tuning import Tuning
from . import DESIGNS
from .base import Design, Note, Pulse

Loader = Callable[[str, str, Mapping[str, str]], Any]
"""Gives the class for a role, a name, and the built-in names."""


def design_for(tuning: Tuning, load: Loader, aliases: Mapping[str, str] = {}) -> Design:
    """A fresh design that has passed a trial. `aliases` are the config's [plugins]."""
    kind: type[Design] = load("sound", aliases.get(tuning.design, tuning.design), DESIGNS)
    check_design(_built(kind, tuning))
    return _built(kind, tuning)


def _built(kind: type[Design], tuning: Tuning) -> Design:
    if not is_design(kind):
        raise CardiobusError(f"{tuning.design} is not a sound. Subclass cardiobus.sound.designs.base.Design.")
    try:
        return kind(tuning)
    except Exception as error:
        raise CardiobusError(f"The sound {tuning.design} does not start ({error!r}). Mend it.") from error


class HostedDesign:
    """A design as its own process offers it to the sonifier: by calls that take and return plain data."""

    def __init__(self, kind: type[Design], tuning: Tuning) -> None:
        self._design = _built(kind, tuning)

    def check(self) -> None:
        check_design(self._design)

    def needs_p_wave(self) -> bool:
        return bool(self._design.needs_p_wave)

    def notes(self, tuning: Tuning, pulse: Pulse | None) -> list[Note]:
        """Those of a beat or, without a pulse, of the wait for one."""
        self._design.tuning = tuning
        return list(self._design.beat(pulse) if pulse else self._design.waiting())


def is_design(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Design)
