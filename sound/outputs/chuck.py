"""Notes to our ChucK program, player.ck."""

from pathlib import Path

from ..voices import VOICES
from .base import Clock, Report
from .osc import OscOutput
from .programs import RestartedProgram
from .udp import free_port, message

PLAYER = Path(__file__).with_name("player.ck")
WARNING = "ChucK runs any code sent to its port, on every interface. Use it on a trusted network only."

_PARTIALS, _FOR_EVER_S = 4, 1e6


class Chuck(OscOutput):
    """`address` is where the player listens, or "start"."""

    def __init__(self, clock: Clock, report: Report, address: str) -> None:
        self.child = None
        if address == "start":
            port = free_port()
            address = f"127.0.0.1:{port}"
            self.child = RestartedProgram("chuck", [f"{PLAYER}:{port}"], {}, report)
            report(WARNING)
        super().__init__(clock, report, address)
        self.reconnect()

    def reconnect(self) -> None:
        """The player learns the voices from us, again and again, since it may start at any time."""
        if self.child:
            self.child.reconnect()
        for name, voice in VOICES.items():
            numbers = [voice.attack, voice.release, voice.reverb]
            numbers += [min(number, _FOR_EVER_S) for partial in voice.partials for number in partial]
            numbers += [1, 0, 1] * (_PARTIALS - len(voice.partials))
            self.peer.send(message("/cardiobus/voice", name, *map(float, numbers)))

    def close(self) -> None:
        super().close()
        if self.child:
            self.child.close()
