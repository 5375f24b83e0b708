"""The live outputs against the real programs. `test_sound_outputs` runs each scene in its own process."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from cardiobus.runtime import plugins
from cardiobus.sound.designs.loading import design_for
from cardiobus.sound.notes import Note, Release
from cardiobus.sound.outputs.card import SoundCard, devices
from cardiobus.sound.outputs.chuck import Chuck
from cardiobus.sound.outputs.midi import MidiPort
from cardiobus.sound.outputs.supercollider import SuperCollider
from cardiobus.sound.outputs.udp import free_port
from cardiobus.sound.pulses import Pulse
from cardiobus.sound.tuning import Tuning
from support import wait_for
from support.jack import jack, own_server, ports, record, running
from support.listening import pitch

clock, reports = time.monotonic, []


def hear(output, client, folder, note):
    """Play a note again and again until it is in a recording."""

    def heard():
        output.reconnect()
        output.play([replace(note, at=clock() + 0.1 + 0.5 * k, id=k) for k in range(4)])
        sound = record(client, folder / "heard.wav")
        return np.abs(sound).max() > 0.03 and pitch(sound) == pytest.approx(note.pitch, abs=0.2)

    wait_for(heard, f"{client} to play {note}", timeout=150)


def hear_a_release(output, client, folder):
    """A note of a minute is heard, and then is not."""
    hear(output, client, folder, Note(0, "tone", 60, 0.3, 0.2))
    output.play([Note(clock() + 0.1, "tone", 72, 300, 0.5, id=99)])
    wait_for(lambda: round(pitch(record(client, folder / "held.wav") + 1e-9 * np.random.rand(48000))) == 72)
    output.play([Release(clock() + 0.1, "", 99)])
    wait_for(lambda: np.abs(record(client, folder / "released.wav")).max() < 0.001, "the release")


def ready(output):
    wait_for(lambda: output.reconnect() or output.state.startswith("playing"), "scsynth to answer")


def card(folder):
    output = SoundCard(clock, reports.append, "jack")
    assert output.state == "absent" and "No sound card named 'jack'" in reports[0]
    with jack():
        assert any(device.back_end == "JACK" for device in devices())
        wait_for(lambda: output.reconnect() or output.state != "absent", "the card to be found")
        hear(output, "cardiobus", folder, Note(0, "beep", 81, 0.4, 0.5))
    wait_for(lambda: output.reconnect() or output.state == "absent", "the card to be missed")
    output.close()


def supercollider_started(folder):
    with jack():
        output = SuperCollider(clock, reports.append, "start")
        ready(output)
        hear_a_release(output, "SuperCollider", folder)
        first = output.child.process
        first.kill()
        wait_for(
            lambda: output.reconnect() or output.child.process is not first, "scsynth to be started again"
        )
        hear(output, "SuperCollider", folder, Note(0, "bar", 76, 0.3, 0.5))
        output.close()
        assert output.child.process.poll() is not None


def supercollider_found(folder):
    port = free_port()
    output = SuperCollider(clock, reports.append, f"127.0.0.1:{port}")
    wait_for(lambda: output.reconnect() or reports, "the complaint")
    with jack():
        for midi in (69, 74):
            with running(["scsynth", "-u", str(port), "-B", "127.0.0.1", "-R", "0", "-D", "0", "-i", "0"]):
                hear(output, "SuperCollider", folder, Note(0, "keys", midi, 0.3, 0.5))
    output.close()


def chuck(folder):
    with jack():
        output = Chuck(clock, reports.append, "start")
        hear_a_release(output, "ChucK", folder)
        (note,) = design_for(Tuning(design="harmony"), plugins.load).beat(Pulse())
        hear(output, "ChucK", folder, note)
        output.close()
    assert "every interface" in reports[0]


def midi(folder):
    log = folder / "dump"
    with jack(), log.open("w") as file:
        dump = subprocess.Popen(["stdbuf", "-oL", "jack_midi_dump"], stdout=file, stderr=subprocess.DEVNULL)
        try:
            wait_for(lambda: "midi-monitor:input" in ports(), "the monitor")
            output = MidiPort(clock, reports.append, "monitor")

            def heard():
                output.play([Note(clock() + 0.01, "bar", 72, 0.005, 0.25)])
                return "94 48 40" in log.read_text() and "84 48" in log.read_text()

            wait_for(heard, "the note")
            output.close()
        finally:
            dump.terminate()


if __name__ == "__main__":
    os.environ |= own_server()
    globals()[sys.argv[1]](Path(sys.argv[2]))
