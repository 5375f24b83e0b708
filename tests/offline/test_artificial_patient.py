import json
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
import wfdb
from scipy import signal

from cardiobus import CardiobusError, detect_beats, read
from cardiobus.heart.simulator.patient import Patient
from cardiobus.offline.artificial_patient import PatientSignal, full_scale
from cardiobus.offline.ecg_excerpt import EcgExcerpt
from cardiobus.offline.patient_verification import verify
from support import COMMAND, cardiobus, data, jack, refusal, wait_for
from support.files import saved

SECONDS = 120


def made(path, source, corner_hz=None, calibration=False, duration=SECONDS):
    excerpts = [EcgExcerpt(str(source), duration=duration)]
    return PatientSignal(
        excerpts, full_scale(excerpts, corner_hz, calibration, None), calibration, corner_hz
    ).write(path)


def coupled(frames, corner_hz=2.0):
    return signal.lfilter(*signal.butter(1, corner_hz, "highpass", fs=8000), frames, axis=0)


def original(record):
    stem = str(data(f"mitdb/{record}.hea").with_suffix(""))
    marks = wfdb.rdann(stem, "atr", sampfrom=720, sampto=360 * (SECONDS - 1))
    return wfdb.rdrecord(stem, sampto=360 * SECONDS).p_signal, marks.sample[np.array(marks.symbol) != "+"]


@pytest.mark.parametrize("record", ["102", "104"])
def test_a_record_comes_back_from_its_wav(tmp_path, record):
    source, path = data(f"mitdb/{record}.hea"), tmp_path / "a.wav"
    sidecar = made(path, source)
    info = soundfile.info(path)
    assert (info.samplerate, info.channels, info.subtype, info.duration) == (8000, 2, "PCM_16", SECONDS)
    back = signal.resample_poly(soundfile.read(path)[0], 9, 200) * sidecar["full_scale_mv"]
    for lead, copy in zip(original(record)[0].T, back.T, strict=True):
        assert np.corrcoef(lead, copy)[0, 1] >= 0.9999
        assert copy.std() == pytest.approx(lead.std(), rel=0.002)
    wanted, got = (detect_beats(leads[:, 0], 360) / 360 for leads in (original(record)[0], back))
    assert len(wanted) > SECONDS and got == pytest.approx(wanted, abs=0.01)


@pytest.mark.parametrize("record", ["102", "104"])
def test_precompensation_holds_the_st_level_through_a_coupling_of_2_hz(tmp_path, record):
    leads, peaks = original(record)
    worst = {}
    for corner_hz in (None, 2.0):
        sidecar = made(tmp_path / "a.wav", data(f"mitdb/{record}.hea"), corner_hz)
        heard = coupled(soundfile.read(tmp_path / "a.wav")[0]) * sidecar["full_scale_mv"]
        error = signal.resample_poly(heard, 9, 200) - leads
        worst[corner_hz] = 1000 * np.abs(error[peaks + 43] - error[peaks - 29]).max()  # +120 and -80 ms
    assert worst[2.0] <= 25
    assert worst[None] > 200


@pytest.mark.parametrize("corner_hz", [None, 2.0])
def test_the_calibration_pulse_arrives_as_one_millivolt_and_the_beats_follow(tmp_path, corner_hz):
    sidecar = made(tmp_path / "a.wav", "sim:sinus", corner_hz, calibration=True, duration=10)
    frames = read(tmp_path / "a.wav").samples[:, 0]
    heard = coupled(frames) if corner_hz else frames
    np.testing.assert_allclose(heard[8010:9590], 1, atol=0.005)
    np.testing.assert_allclose(heard[9610:13_000], 0, atol=0.005)
    true = [4 + beat.t for beat in Patient("sinus").beats(9.8)]
    assert sidecar["tracks"][0]["beats_s"][: len(true)] == pytest.approx(true, abs=0.01)


def capture(folder, delay_s, drift_ppm, seconds):
    """Another make of recorder: its own rate and clock, upside down, in counts, with an offset and noise."""
    lead = Patient("pvc", rate=4000).samples(0, 4000 * 60)[:, 0]
    t = (np.arange(round(300 * seconds)) / 300 - delay_s) / (1 + drift_ppm / 1e6)
    counts = 2000 - 400 * np.interp(t, np.arange(len(lead)) / 4000, lead, 0, 0)
    np.save(folder / "original.npy", signal.resample_poly(lead, 1, 8))
    noisy = counts + np.random.default_rng(0).normal(0, 2, len(t))
    lines = ["fs=500", "ecg (mV)", *map("{:.4f}".format, np.load(folder / "original.npy"))]
    return saved(folder, lines, "original.csv"), saved(folder, ["fs=300", *map("{:.0f}".format, noisy)])


@pytest.mark.parametrize("delay_s, drift_ppm, seconds", [(7.3217, 850, 75), (-21.5, -3000, 25)])
def test_verify_finds_delay_drift_gain_and_polarity(tmp_path, delay_s, drift_ppm, seconds):
    found, _ = verify(*(EcgExcerpt(str(path)) for path in capture(tmp_path, delay_s, drift_ppm, seconds)))
    (lead,) = found.leads
    assert found.delay_s == pytest.approx(delay_s, abs=5e-4)
    assert found.drift_ppm == pytest.approx(drift_ppm, abs=15)
    assert (lead.gain, lead.inverted) == (pytest.approx(400, rel=0.01), True)
    assert lead.correlation > 0.995 and lead.prd_percent < 10
    assert (lead.missed_beats, lead.extra_beats) == (0, 0)
    assert lead.beat_error_ms.p95 < 2 and lead.st_error_uv.median < 10


def test_verify_shows_what_a_coupling_does_and_refuses_another_heart(tmp_path):
    made(tmp_path / "a.wav", "sim:pvc", duration=20)
    soundfile.write(tmp_path / "b.wav", coupled(soundfile.read(tmp_path / "a.wav")[0][:, 0]), 8000)
    (lead,) = verify(EcgExcerpt("sim:pvc", duration=20), EcgExcerpt(str(tmp_path / "b.wav")))[0].leads
    patient = Patient("pvc", rate=8000)
    true, peaks = patient.samples(0, 20 * 8000)[:, 0], [round(8000 * beat.t) for beat in patient.beats(19.5)]
    error = coupled(true) - true
    worst = max(abs(error[peak + 960] - error[peak - 640]) for peak in peaks[1:])  # +120 and -80 ms
    assert lead.st_error_uv.max == pytest.approx(1000 * worst, rel=0.2) and lead.st_error_uv.max > 25
    unaligned = np.corrcoef(true, coupled(true))[0, 1]  # aligning takes up some of the coupling's phase
    assert unaligned < lead.correlation < unaligned + 0.02
    with pytest.raises(CardiobusError, match="nothing that matches"):
        verify(EcgExcerpt("sim:af", duration=20), EcgExcerpt(str(tmp_path / "b.wav")))


def test_the_commands(tmp_path):
    told = cardiobus("patient", "sim:af", "sim:pvc", "--duration", 10, "--out", tmp_path / "wavs").stdout
    assert "±5 mV" in told and "Never wire" in told
    assert len(json.loads((tmp_path / "wavs/sim-af.beats.json").read_text())["tracks"][0]["beats_s"]) > 8
    done = cardiobus(
        "patient", "verify", "sim:af", "wavs/sim-af.wav", "--duration", 10, "--json", cwd=tmp_path
    )
    assert json.loads(done.stdout)["leads"][0]["correlation"] > 0.9999
    assert ElementTree.parse(tmp_path / "sim-af.overlay.svg").findall(".//{*}path")


def test_it_plays_in_a_loop_on_a_sound_card(tmp_path, monkeypatch):
    for name, value in jack.own_server().items():
        monkeypatch.setenv(name, value)
    arguments = ["patient", "sim:sinus", "--duration", "1", "--play", "--device", "jack"]
    assert "No sound card" in refusal(*arguments)
    (lap,) = PatientSignal([EcgExcerpt("sim:sinus", duration=1)], 5.0).blocks(48_000)

    def heard_a_whole_lap():
        heard = jack.record("cardiobus", tmp_path / "heard.wav", 2).ravel()
        start = np.argmax(signal.correlate(heard, lap[:, 0], "valid"))
        return np.abs(heard[start : start + len(lap)] - lap[:, 0]).max() < 1e-4

    with jack.jack(), jack.running([*COMMAND, *arguments]):
        wait_for(heard_a_whole_lap, "the record")
        wait_for(heard_a_whole_lap, "the record to come round again")
