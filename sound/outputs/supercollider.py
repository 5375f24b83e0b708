"""Notes on SuperCollider's server, scsynth: live as timed bundles, or into a file."""

import struct
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ...errors import CardiobusError
from ..notes import Cue, Note, Release, written_in
from ..synth import RATE
from ..voices import VOICES
from .base import Clock, Output, Report
from .programs import RestartedProgram, find
from .synthdefs import LATENCY_S, MASTER, name_of, synthdefs
from .udp import UdpPeer, free_port, message

BUFFER_S = 0.05
"""A bundle must reach the server before the audio buffer that it falls in is computed."""

GROUP, MASTER_NODE, FIRST_NODE, NODES = 2_000_000_000, 2_000_000_001, 2_000_000_002, 1_000_000
"""Far above the numbers that sclang hands out, so that a server can be shared with it."""

_HEAD, _TAIL = 0, 1
_SINCE_1900_S = 2_208_988_800
_QUIET = ("-i", "0", "-o", "2", "-D", "0", "-R", "0")
_UNANSWERED, _LOADING_S = 10, 2.0


def _sized(packet: bytes) -> bytes:
    return struct.pack(">i", len(packet)) + packet


def _bundle(seconds: float, packet: bytes) -> bytes:
    return b"#bundle\0" + struct.pack(">Q", round(max(seconds, 0) * 2**32)) + _sized(packet)


def _set_up() -> Iterator[bytes]:
    *voices, master = synthdefs().values()
    yield message("/g_new", GROUP, _TAIL, 0)
    yield from (message("/d_recv", voice) for voice in voices)
    yield message("/d_recv", master, message("/s_new", MASTER, MASTER_NODE, _TAIL, GROUP))


def _new_synth(note: Note, node: int) -> bytes:
    length = max(note.length, VOICES[note.voice].attack)
    controls = {
        "pitch": note.pitch,
        "length": length,
        "gain": note.gain,
        "glide": note.glide,
        "pan": note.pan,
    }
    pairs: list[str | float] = [part for name, value in controls.items() for part in (name, float(value))]
    return message("/s_new", name_of(note.voice), node, _HEAD, GROUP, *pairs)


def render(path: Path, notes: Iterable[Note], seconds: float) -> None:
    """A WAV or FLAC file from scsynth's offline mode, which needs no sound card."""
    program = find("scsynth")
    with tempfile.NamedTemporaryFile(suffix=".osc") as score:
        score.writelines(_sized(_bundle(0, packet)) for packet in _set_up())
        score.writelines(_sized(_bundle(note.at - LATENCY_S, _new_synth(note, -1))) for note in notes)
        score.write(_sized(_bundle(seconds, message("/n_free", GROUP))))
        score.flush()
        output = [str(path.absolute()), str(RATE), path.suffix[1:].upper(), "int16"]
        done = subprocess.run(
            [program, *_QUIET, "-V", "-1", "-N", score.name, "_", *output], capture_output=True
        )
    if done.returncode or not path.exists():
        said = " ".join((done.stdout + done.stderr).decode(errors="replace").split())[-200:]
        raise CardiobusError(f"scsynth failed ({said or done.returncode}). Try without --supercollider.")


class SuperCollider(Output):
    """`address` is that of a running server, or "start"."""

    def __init__(self, clock: Clock, report: Report, address: str) -> None:
        super().__init__(clock, report)
        self.child = None
        if address == "start":
            port = free_port()
            address = f"127.0.0.1:{port}"
            arguments = ["-u", str(port), "-B", "127.0.0.1", *_QUIET]
            self.child = RestartedProgram("scsynth", arguments, {"SC_JACK_DEFAULT_OUTPUTS": "system"}, report)
        self._server = UdpPeer(address)
        self._ready, self._unanswered, self._count = False, 0, 0
        self._loaded_by = clock()
        self._held: dict[tuple[str, int], tuple[Note, int]] = {}
        self._ask()

    @property
    def state(self) -> str:
        return f"{'playing on' if self._ready else 'waiting for'} {self._server.address}"

    def play(self, cues: Sequence[Cue]) -> None:
        for cue in written_in(cues) if self._ready else ():
            if isinstance(cue, Release):
                self._release(cue)
                continue
            self._count += 1
            node = FIRST_NODE + self._count % NODES
            self._held[cue.subject, cue.id] = cue, node
            self._send(cue.at, _new_synth(cue, node))

    def reconnect(self) -> None:
        """A server that has restarted, or been cleared, no longer knows our master."""
        if self.child:
            self.child.reconnect()
        replies = [
            reply for reply in self._server.replies() if reply.startswith(b"/n_set") or b"/s_get" in reply
        ]
        self._unanswered = 0 if replies else self._unanswered + 1
        if replies:
            self._ready = replies[-1].startswith(b"/n_set")
        if replies and not self._ready and self.clock() > self._loaded_by:
            self._loaded_by = self.clock() + _LOADING_S
            for packet in _set_up():
                self._server.send(packet)
        elif self._unanswered > _UNANSWERED:
            self._ready = False
            self.report(f"No scsynth answers at {self._server.address}. It is used as soon as one does.")
        self._held = {
            key: (n, node) for key, (n, node) in self._held.items() if n.at + n.length > self.clock()
        }
        self._ask()

    def close(self) -> None:
        self._server.send(message("/n_free", GROUP))
        self._server.close()
        if self.child:
            self.child.close()

    def _ask(self) -> None:
        self._server.send(message("/s_get", MASTER_NODE, "room"))

    def _release(self, release: Release) -> None:
        note, node = self._held.pop((release.subject, release.id), (None, 0))
        if note and release.at < note.at + note.length:
            at = max(release.at, self.clock())
            fade = message("/n_set", node, "gate", -1 - VOICES[note.voice].release)
            self._send(max(at, note.at), fade if at > note.at else message("/n_free", node))

    def _send(self, at: float, packet: bytes) -> None:
        # The server reads time tags on the wall clock, which ours need not agree with.
        wall = time.time() + at - self.clock()
        self._server.send(_bundle(wall + _SINCE_1900_S + BUFFER_S - LATENCY_S, packet))
