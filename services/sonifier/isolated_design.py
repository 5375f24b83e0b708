"""A user's sound design in a process of its own, where a crash or a hang costs the sonifier nothing."""

from collections.abc import Mapping
from contextlib import suppress

from ...errors import CardiobusError
from ...runtime.plugins.loading import python_target
from ...runtime.plugins.proxies import PluginHost, PythonProxy
from ...sound.designs import DESIGNS
from ...sound.designs.base import Design, Note, Pulse
from ...sound.tuning import Tuning

LONGEST_CALL_S = 0.1
"""The other subjects' beats wait meanwhile."""


class IsolatedDesign(Design):
    """Stands in for a design in `host`. Once that has failed, each call raises the cause."""

    def __init__(self, host: PluginHost, tuning: Tuning) -> None:
        super().__init__(tuning)
        self.host = host
        with suppress(CardiobusError):
            self._hosted = PythonProxy(host, tuning)
            self.needs_p_wave = self._hosted.needs_p_wave()

    def beat(self, pulse: Pulse) -> list[Note]:
        return self._notes(pulse)

    def waiting(self) -> list[Note]:
        return self._notes(None)

    def _notes(self, pulse: Pulse | None) -> list[Note]:
        self.host.process.check()
        with self.host.process.limited_to(LONGEST_CALL_S):
            notes: list[Note] = self._hosted.notes(self.tuning, pulse)
        return notes


def start_host(tuning: Tuning, aliases: Mapping[str, str]) -> PluginHost | None:
    """A new process that has tried the design, or failed to; None for a built-in design. It can take long."""
    if tuning.design in DESIGNS and tuning.design not in aliases:
        return None
    host = PluginHost("sound", python_target("sound", aliases.get(tuning.design, tuning.design), DESIGNS))
    with suppress(CardiobusError):
        PythonProxy(host, tuning).check()
    return host
