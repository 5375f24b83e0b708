import numpy as np
import pytest

from cardiobus.sound.notes import Note, Release
from cardiobus.sound.outputs.pcm import PcmStream
from cardiobus.sound.synth import RATE
from cardiobus.sound.synth.limiter import CEILING
from cardiobus.sound.synth.mixer import Mixer, synthesise
from cardiobus.sound.voices import VOICES
from support.listening import cut, onsets, pitch, span_of, splatter


def played(notes, seconds):
    return np.concatenate(list(synthesise(notes, seconds)))


def crowd(seed=0):
    random = np.random.default_rng(seed)
    return [
        Note(
            at, str(random.choice(list(VOICES))), random.uniform(45, 75), 0.3, 1.0, pan=random.uniform(-1, 1)
        )
        for at in np.sort(random.uniform(0.1, 2, 80))
    ]


@pytest.mark.parametrize("voice", VOICES)
def test_no_voice_clicks_at_its_start_its_end_a_release_a_late_entry_or_the_end_of_the_file(voice):
    mixer, note = Mixer(), Note(0.01, voice, 64, 0.2, 1.0, id=1)
    mixer.add(note, 100)
    mixer.add(Release(0, "", 1), 1500)
    first = mixer.read(RATE // 2)
    mixer.add(note, RATE // 2 - 700)
    assert splatter(np.concatenate([first, mixer.read(2 * RATE)])[:, 0]) < 2e-4
    assert splatter(played([note], 0.1)[:, 0]) < 2e-4


def test_a_crowd_of_loud_notes_neither_clips_nor_crackles():
    frames = played(crowd(), 4)
    assert CEILING - 0.01 < np.abs(frames).max() <= CEILING + 1e-4
    assert splatter(frames[:, 0]) < 2e-3


def test_the_frames_do_not_depend_on_the_size_of_the_reads():
    mixer, random, parts = Mixer(), np.random.default_rng(2), []
    for note in crowd():
        mixer.add(note, round(note.at * RATE))
    while mixer.position < 3 * RATE:
        parts.append(mixer.read(int(random.integers(0, 3000))))
    assert np.abs(np.concatenate(parts)[: 3 * RATE] - played(crowd(), 4)[: 3 * RATE]).max() < 1e-4


def test_pan_places_a_note_at_constant_power():
    powers = [
        (played([Note(0, "beep", 69, 0.1, 0.5, pan=pan)], 0.3) ** 2).sum(axis=0) for pan in (-1, 0, 0.5)
    ]
    assert powers[0][1] == 0 and powers[1][0] == pytest.approx(powers[1][1]) and powers[2][1] > powers[2][0]
    assert np.sum(powers, axis=1) == pytest.approx(powers[0][0], rel=1e-4)


def test_the_room_rings_on_and_then_falls_silent():
    sound = played([Note(0, "keys", 69, 0.1, 0.5)], 7)[:, 0]
    assert np.abs(cut(sound, 0.5, 0.7)).max() > 0.003
    assert pitch(cut(sound, 0.5, 0.9)) == pytest.approx(69, abs=0.2)
    assert not cut(sound, 6, 7).any()


def test_the_pcm_stream_plays_cues_at_their_times_and_skips_what_is_old():
    stream = PcmStream(now=1000)
    stream.add(
        [Note(1000.2, "tone", 76, 1, 0.5, id=4), Release(1000.5, "", 4), Note(1000.7, "tick", 90, 0.05, 1)]
    )
    data = b"".join(stream.read(1000 + step * 0.033) for step in range(31))
    sound = np.frombuffer(data, "<i2")[::2] / 2**15
    assert onsets(sound) == pytest.approx([0.2, 0.7], abs=0.002)
    assert span_of(sound, 76)[1] == pytest.approx(0.5, abs=0.01)
    assert stream.read(5000) == b""
    assert len(stream.read(5000.1)) == pytest.approx(0.1 * RATE * 4, rel=0.05)
