import importlib.util
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
from pythonosc.osc_message import OscMessage

from cardiobus.errors import CardiobusError
from cardiobus.heart import events as e
from cardiobus.offline.rendering import RenderSpan, write
from cardiobus.services.sonifier.service import check
from cardiobus.sound.composer import Composer
from cardiobus.sound.designs.harmony import Harmony
from cardiobus.sound.notes import Note, Release
from cardiobus.sound.outputs import supercollider
from cardiobus.sound.outputs.group import OutputGroup
from cardiobus.sound.outputs.midi import Sequencer
from cardiobus.sound.outputs.osc import FIELDS, chord_messages, event_message
from cardiobus.sound.synth.mixer import synthesise
from cardiobus.sound.tuning import SoundSettings, Tuning
from cardiobus.sound.voices import VOICES
from support import ROOT, need, program
from support.listening import heartbeats, mono, onsets

UNEVEN = e.in_order(heartbeats([0.5013, 1.4987, 2.2101, 3.5555, 4.5432]))
LOOPBACK_ONLY = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


@pytest.mark.parametrize(
    "design", ["polarity-pitch", "chirped-pitch", "ecgrains", "marimba", "harmony", "beep"]
)
def test_scsynths_onsets_agree_with_ours_within_a_millisecond(design, tmp_path):
    program("scsynth")
    write(tmp_path / "sc.flac", UNEVEN, RenderSpan(0, 5), Tuning(design=design), scsynth=True)
    theirs, ours = soundfile.read(tmp_path / "sc.flac")[0].mean(axis=1), mono(UNEVEN, 5, design=design)
    assert len(onsets(ours)) >= 5
    assert onsets(theirs) == pytest.approx(onsets(ours), abs=0.001)


@pytest.mark.parametrize("voice", VOICES)
def test_each_synthdef_sounds_like_our_voice(voice, tmp_path):
    program("scsynth")
    notes = [Note(0.05, voice, 67.3, 0.1, 0.7, glide=-20, pan=0.4)]
    supercollider.render(tmp_path / "voice.wav", notes, 0.3)
    # The two rooms differ, so a voice with reverb is compared up to the first echo.
    frames = 3500 if VOICES[voice].reverb else 14400
    theirs = soundfile.read(tmp_path / "voice.wav")[0][:frames]
    ours = np.concatenate(list(synthesise(notes, 0.4)))[:frames]
    shifted = [np.roll(theirs, lag, axis=0) for lag in range(-4, 5)]
    assert max(np.corrcoef(each.ravel(), ours.ravel())[0, 1] for each in shifted) > 0.99
    assert np.abs(theirs).max(axis=0) == pytest.approx(np.abs(ours).max(axis=0), rel=0.05)


@pytest.mark.parametrize(
    ("scene", "needed"),
    [("card", "jack_rec"), ("supercollider_started", "scsynth"), ("supercollider_found", "scsynth"),
     ("chuck", "chuck"), ("midi", "jack_midi_dump")],
)  # fmt: skip
def test_a_live_output_plays_on_jack(scene, needed, tmp_path):
    for name in (needed, "jackd"):
        program(name)
    if scene == "midi" and sys.version_info >= (3, 13) and not importlib.util.find_spec("rtmidi"):
        pytest.skip("python-rtmidi has no wheel for this Python")
    need(scene != "midi" or importlib.util.find_spec("rtmidi"), "the extra cardiobus[midi]")
    # ChucK listens on every interface, so it gets a network with none but loopback.
    prefix = LOOPBACK_ONLY if scene == "chuck" else []
    if prefix:
        need(subprocess.run([program("unshare"), *prefix[1:], "true"]).returncode == 0, "network namespaces")
    done = subprocess.run(
        [*prefix, sys.executable, Path(__file__).with_name("live_scenes.py"), scene, tmp_path],
        env=os.environ
        | {"PYTHONPATH": str(ROOT / "tests"), "MIDO_BACKEND": "mido.backends.rtmidi/UNIX_JACK"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("output", ["supercollider", "chuck"])
def test_a_missing_program_is_met_with_how_to_install_it(output, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(CardiobusError, match=f"not installed.*apt install {output}"):
        check(SoundSettings(**{output: "start"}))


@pytest.mark.parametrize("address", ["9000", "localhost", "127.0.0.1:0", "127.0.0.1:70000", "a b:1", ":9000"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(CardiobusError, match="HOST:PORT"):
        check(SoundSettings(osc=[address]))


def test_a_midi_file_keeps_times_pitches_and_shadows(tmp_path):
    write(tmp_path / "a.mid", UNEVEN, RenderSpan(0, 5), Tuning())
    now, struck, lifted = 0, {}, {}
    for message in mido.MidiFile(tmp_path / "a.mid"):
        now += message.time
        if message.type in ("note_on", "note_off"):
            (struck if message.type == "note_on" else lifted).setdefault(message.note, []).append(now)
    assert struck[83] == pytest.approx([0.5013, 1.4987, 2.2101, 3.5555, 4.5432], abs=3e-4)
    assert struck[64] + lifted[64] + struck[76] + lifted[76] == pytest.approx(
        [2.2101, 2.4987, 3.2101, 3.5555], abs=3e-4
    )


def test_midi_leaves_no_key_down_when_notes_overlap_or_are_released():
    sequencer = Sequencer()
    for number, at in enumerate([0, 0.5, 3, 6]):
        sequencer.add(Note(at, "tone", 60, 1, 0.5, glide=12, id=number))
    sequencer.add(Release(3.2, "", 2))
    sequencer.add(Release(5, "", 3))
    keys = [(at, message.type[5:]) for at, message in sequencer.due(9) if message.type.startswith("note")]
    assert keys == [(0, "on"), (0.5, "off"), (0.5, "on"), (1.5, "off"), (3, "on"), (3.2, "off")]


def test_osc_reaches_every_address_with_the_documented_arguments():
    with socket.socket(type=socket.SOCK_DGRAM) as one, socket.socket(type=socket.SOCK_DGRAM) as two:
        for listener in (one, two):
            listener.bind(("127.0.0.1", 0))
            listener.settimeout(60)
        rack = OutputGroup(
            SoundSettings(card=False, osc=[f"127.0.0.1:{s.getsockname()[1]}" for s in (one, two)]),
            lambda: 7,
            print,
        )
        quality, unsent = e.Quality(t=1, end=2, decided=2, usable=True), e.Battery(t=1, decided=1, percent=5)
        rack.send_events("Zoë", [e.Beat(t=86400.125, decided=86401), unsent, quality])
        rack.play([Note(7.25, "bar", 72, 0.5, 0.25, subject="Zoë", id=3), Release(7.5, "Zoë", 3)])
        rack.close()
        for listener in (one, two):
            assert [(m.address, *m.params) for m in (OscMessage(listener.recv(999)) for _ in range(4))] == [
                ("/cardiobus/beat", "Zoë", 86400.125, -1, 86400125, ""),
                ("/cardiobus/quality", "Zoë", 1, 2, 1, ""),
                ("/cardiobus/note", "Zoë", 0.25, 3, "bar", 72, 0.5, 0.25, 0, 0),
                ("/cardiobus/release", "Zoë", 0.5, 3),
            ]


def test_osc_has_the_root_of_each_chord_and_the_signed_st_level():
    hrv = {"intervals": 9, "rmssd_ms": 60, "mean_hr_bpm": 60, "cdf": 1, "surprisal_bits": 9}
    events = [e.Hrv(t=0, end=0.5, decided=0.5, window_s=10, beats="all", **hrv), *heartbeats([1, 2])]
    design = Harmony(Tuning(pitch=2, seed=1))
    notes = Composer(design, subject="ada").play(events, 2.5)
    root = design.passage.root + 2
    assert len(notes) == 6 and {(note.pitch - root) % 12 for note in notes} <= {0, 3, 4, 7}
    chords = [OscMessage(each) for each in chord_messages(notes, 0.5)]
    assert [(m.address, *m.params) for m in chords] == [
        ("/cardiobus/chord", "ada", t, root) for t in (0.5, 1.5)
    ]
    waves = e.Waves(t=1, decided=2, st_level=-0.125)
    assert OscMessage(event_message("ada", waves)).params[-3:] == [-1, -0.125, 0]


def test_every_osc_field_exists_and_is_in_the_docs():
    kinds = {kind.__struct_config__.tag: kind for kind in e.AnyEvent.__args__}
    page = (ROOT / "docs" / "osc.md").read_text()
    for name, fields in FIELDS.items():
        assert set(fields) <= set(kinds[name].__struct_fields__)
        assert re.search(".*".join(f"`{word}`" for word in (f"/cardiobus/{name}", *fields)), page)
