"""All the live outputs of a set-up, played as one."""

import time
from collections.abc import Iterable, Sequence

from ...errors import CardiobusError
from ...heart.events import Event
from ..notes import Cue, notes_in
from ..synth.waveforms import load_sample
from ..tuning import SoundSettings
from .base import Clock, Output, Report
from .card import ABSENT, SoundCard
from .chuck import Chuck
from .osc import OscOutput
from .programs import find
from .supercollider import SuperCollider
from .udp import UdpPeer

RING_OUT_S, LONGEST_RING_OUT_S = 0.3, 2.0


def check_outputs(setup: SoundSettings) -> None:
    """Raises CardiobusError for an address or a program that `OutputGroup` would refuse. Starts nothing."""
    for listener in setup.osc:
        UdpPeer(listener).close()
    for program, address in (("scsynth", setup.supercollider), ("chuck", setup.chuck)):
        if address == "start":
            find(program)
        elif address:
            UdpPeer(address).close()


class OutputGroup:
    """Raises CardiobusError for a set-up that cannot work. A missing sound card is only reported."""

    def __init__(self, setup: SoundSettings, clock: Clock, report: Report) -> None:
        self._clock, self._quiet_at = clock, 0.0
        self.listeners = [OscOutput(clock, report, address) for address in dict.fromkeys(setup.osc)]
        self._players: dict[str, Output] = {}
        try:
            self._open(setup, report)
        except CardiobusError:
            self.close()
            raise

    def _open(self, setup: SoundSettings, report: Report) -> None:
        if setup.supercollider:
            self._players["supercollider"] = SuperCollider(self._clock, report, setup.supercollider)
        if setup.chuck:
            self._players["chuck"] = Chuck(self._clock, report, setup.chuck)
        if setup.midi:
            from .midi import MidiPort

            self._players["midi"] = MidiPort(self._clock, report, setup.midi)
        sample = load_sample(setup.sample) if setup.sample else None
        if setup.card:
            self._players["card"] = SoundCard(self._clock, report, setup.device, sample)

    def states(self) -> dict[str, str]:
        listening = {f"osc {listener.peer.address}": listener.state for listener in self.listeners}
        return {name: player.state for name, player in self._players.items()} | listening

    def send_events(self, subject: str, events: Iterable[Event]) -> None:
        for listener in self.listeners:
            listener.send_events(subject, events)

    def play(self, cues: Sequence[Cue]) -> None:
        for output in (*self._players.values(), *self.listeners):
            output.play(cues)
        self._quiet_at = max(
            [self._quiet_at, *(note.at + note.length + RING_OUT_S for note in notes_in(cues))]
        )

    def reconnect(self) -> None:
        for player in self._players.values():
            player.reconnect()

    def close(self) -> None:
        """Lets the last notes end first, since a sound that is cut off clicks."""
        if any(player.state != ABSENT for player in self._players.values()):
            time.sleep(min(max(self._quiet_at - self._clock(), 0), LONGEST_RING_OUT_S))
        for output in (*self._players.values(), *self.listeners):
            output.close()
