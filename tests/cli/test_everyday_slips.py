"""What the commands on files say to a slip, a cut file or a dead line."""

import numpy as np
import pytest
import soundfile
import typer

from cardiobus import CardiobusError, read
from cardiobus.cli.commands import analyze, denoise, patient, sonify
from cardiobus.cli.times import seconds
from cardiobus.formats.opening import open_signal
from support.files import saved


@pytest.fixture
def flat(tmp_path):
    return str(saved(tmp_path, ["time,ecg", *(f"{i / 250},0.5" for i in range(5000))]))


def test_a_time_is_seconds_or_as_a_report_prints_it():
    assert [seconds(word) for word in ("90.5", "1:30.5", "90:00", "26:02:05")] == [90.5, 90.5, 5400, 93725]
    for word in ("1h", "1:75", "1:75:00", "1:00:00:00", ""):
        with pytest.raises(typer.BadParameter, match="H:MM:SS"):
            seconds(word)


def test_a_dead_line_is_no_usable_signal_and_vf_is_no_heartbeat(flat, tmp_path, capsys):
    sonify.sonify(flat, tmp_path / "a.mid")
    assert ", no usable signal," in capsys.readouterr().out
    sonify.sonify("sim:vf", tmp_path / "a.mid", duration=20)
    assert ", no heartbeat," in capsys.readouterr().out
    analyze.analyze([flat], tmp_path, report=False)
    assert capsys.readouterr().out.endswith("0:00:20, no usable signal\n")


def test_a_dead_line_makes_no_test_signal_and_no_clean_sound(flat, tmp_path):
    soundfile.write(tmp_path / "silent.wav", np.zeros(8000), 4000)
    with pytest.raises(CardiobusError, match="no usable signal"):
        patient.patient([flat], tmp_path / "out.wav")
    with pytest.raises(CardiobusError, match="no usable signal"):
        denoise.denoise(str(tmp_path / "silent.wav"), tmp_path / "out.wav")
    assert not (tmp_path / "out.wav").exists()


def test_a_capture_without_a_rate_is_told_its_own_flag(tmp_path):
    capture = saved(tmp_path, [f"{value:.3f}" for value in read("sim:sinus").samples[:3000, 0]])
    with pytest.raises(CardiobusError, match="with --capture-rate HZ"):
        patient.verify("sim:sinus", str(capture))


def test_a_rhythm_without_its_prefix_is_pointed_to_the_simulator(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(CardiobusError, match="write sim:af"):
        read("af")


@pytest.mark.parametrize("name", ["chest.wav", "chest.flac"])
def test_audio_that_is_cut_is_read_up_to_there(tmp_path, name):
    path = tmp_path / name
    soundfile.write(path, np.random.default_rng(0).normal(0, 0.1, 80_000), 4000)
    whole = read(path).samples
    assert "cut short" not in str(open_signal(path).notes)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    left = read(path).samples
    assert "cut short" in str(open_signal(path).notes)
    assert len(left) > 0.4 * len(whole) and np.array_equal(left, whole[: len(left)])
