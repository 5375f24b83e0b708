import numpy as np
import pytest
import soundfile

from cardiobus.errors import CardiobusError
from cardiobus.formats.opening import open_signal
from cardiobus.offline.rendering import RenderSpan, events_for, write
from cardiobus.sound.tuning import TuningWithSample
from support import cardiobus, data, refusal
from support.listening import heartbeats, onsets


def test_the_onsets_of_a_real_record_keep_its_beats_intervals_within_a_millisecond(tmp_path):
    record = data("mitdb/119.hea")
    done = cardiobus("sonify", record, "--start", 300, "--duration", 60, "--out", tmp_path / "119.wav")
    sound, rate = soundfile.read(tmp_path / "119.wav")
    events = events_for(open_signal(record), RenderSpan(0, 360))
    beats = np.array([event.t - 300 for event in events if event.type == "beat" and 300 <= event.t < 360])
    ticks = onsets(sound[:, 0], floor=0.15, rise=1.3)
    assert len(sound) == 60 * rate and f"{len(beats)} beats" in done.stdout and np.ptp(np.diff(beats)) > 0.4
    assert np.diff(ticks) == pytest.approx(np.diff(beats), abs=0.001)
    assert ticks == pytest.approx(beats, abs=0.002)


def test_intervals_alone_can_be_scanned_fast_and_the_seed_repeats_the_music(tmp_path):
    night = tmp_path / "night.txt"
    np.savetxt(night, np.random.default_rng(0).normal(900, 40, 300), "%.0f")
    flags = ["--kind", "rr", "--sound", "harmony", "--speed", 30, "--seed", 7, "--set", "volume=0.5"]
    cardiobus("sonify", night, *flags, "--out", tmp_path / "new" / "a.flac")
    reader = open_signal(night, kind="rr")
    stretch = RenderSpan.of(reader, speed=30)
    write(
        tmp_path / "b.WAV",
        events_for(reader, stretch),
        stretch,
        TuningWithSample(design="harmony", seed=7, volume=0.5),
    )
    a, b = (soundfile.read(tmp_path / name)[0] for name in ("new/a.flac", "b.WAV"))
    assert np.array_equal(a, b) and np.abs(a).max() > 0.02 and len(a) / 48000 == pytest.approx(9, abs=0.2)


@pytest.mark.parametrize(
    ("name", "stretch", "tuning", "complaint"),
    [
        ("old.mp3", {}, {}, "End its name in"),
        ("old.wav", {"speed": 61}, {}, "0.25 to 60"),
        ("old.wav", {"speed": float("nan")}, {}, "0.25 to 60"),
        ("old.wav", {"start": -1}, {}, "nothing to hear"),
        ("old.wav", {"duration": 0}, {}, "nothing to hear"),
        ("old.wav", {"duration": 30_000}, {}, "Write .flac"),
        ("old.wav", {}, {"design": "tuba"}, "Choose one of"),
        ("old.wav", {}, {"design": "stethoscope"}, "cardiobus denoise"),
        ("old.wav", {}, {"sample": __file__}, "not a sound file"),
    ],
)
def test_a_refusal_leaves_the_old_file_as_it_was(name, stretch, tuning, complaint, tmp_path):
    (tmp_path / name).write_text("kept")
    with pytest.raises(CardiobusError, match=complaint):
        write(
            tmp_path / name,
            heartbeats([1]),
            RenderSpan.of(open_signal("sim"), **stretch),
            TuningWithSample(**tuning),
        )
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_the_command_refuses_a_wrong_parameter_and_its_own_input_in_one_line(tmp_path):
    heart = tmp_path / "heart.wav"
    soundfile.write(heart, np.random.default_rng(0).normal(0, 0.1, 8000), 2000)
    assert "also the input" in refusal("sonify", heart, "--out", heart)
    assert "Did you mean 'volume'" in refusal(
        "sonify", heart, "--set", "volum=1", "--out", tmp_path / "a.wav"
    )


def test_sounds_lists_the_designs_and_keeps_alsa_quiet():
    done = cardiobus("sounds")
    assert "polarity-pitch" in done.stdout and "Sound cards:" in done.stdout and done.stderr == ""
