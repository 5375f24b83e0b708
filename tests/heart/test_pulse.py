"""The pulse, alone and beside an ECG."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import cardiobus
from cardiobus.heart.events import OtherBeat
from cardiobus.heart.signal import Channel, Signal
from cardiobus.heart.simulator.companions import ARRIVAL_S
from cardiobus.heart.simulator.patient import Patient
from support import data
from support.stages import assert_keeps_the_contract, events_of

PULSE = Channel("clip", "ppg", "")
RATE = 250


def of(kind, events):
    return [event for event in events if event.type == kind]


def times(events):
    return np.array([event.t for event in events])


def pulse_of(rhythm, rate, seconds=40, **options):
    patient = Patient(rhythm, rate, ecg=False, beside=["pulse"], **options)
    return patient.samples(0, seconds * rate), times(patient.beats(seconds - 0.6))


def both(rhythm, seconds=60):
    patient = Patient(rhythm, RATE, beside=["pulse"])
    return patient.signal, patient.samples(0, seconds * RATE).copy(), times(patient.beats(seconds))


def labels(events):
    return {episode.label for episode in of("episode", events)}


@pytest.mark.parametrize(("rhythm", "rate", "every"), [("sinus", 100, 4), ("brady", 64, 1), ("svt", 1000, 1)])
@pytest.mark.parametrize("gain", [1e-3, -5e4])
def test_each_wave_is_a_beat_at_any_rate_and_either_way_up(rhythm, rate, every, gain):
    samples, truth = pulse_of(rhythm, rate)
    beats = of("beat", events_of(Signal(rate / every, (PULSE,)), gain * (samples[::every] + 20)))
    beats, truth = [beat for beat in beats if 8 < beat.t < truth[-1] + 0.4], truth[truth + ARRIVAL_S > 8]
    assert times(beats) == pytest.approx(truth + ARRIVAL_S, abs=0.03)
    assert [beat.rr for beat in beats[1:]] == pytest.approx(np.diff(truth), abs=0.008)
    assert max(beat.decided - beat.t for beat in beats) < 0.27 and {beat.sensor for beat in beats} == {"clip"}


@pytest.mark.parametrize("rhythm", ["af", "pause", "vt", "asystole"])
def test_a_pulse_claims_no_finding_of_an_ecg(rhythm):
    events = events_of(Signal(100, (PULSE,)), pulse_of(rhythm, 100, 60)[0])
    assert of("beat", events) and not of("waves", events)
    assert labels(events) <= {"brady", "tachy", "noise"}
    assert {event.label for event in of("beat_class", events)} <= {"N", "Q"}


@pytest.mark.parametrize("reason", ["noise", "flat", "missing"])
def test_a_clip_that_is_not_worn_has_no_usable_signal(reason):
    noise = np.random.default_rng(0).standard_normal(6000)
    drift = sosfilt(butter(1, 1, fs=100, output="sos"), noise)
    samples = {"noise": drift, "flat": np.full(6000, 512.0), "missing": np.full(6000, np.nan)}[reason]
    summary = cardiobus.analyze(samples, rate=100, kind="ppg").summary
    assert (summary["status"], summary["beats"]) == ("no usable signal", 0)
    assert summary["unusable_seconds"].keys() == {reason}


def test_the_pulse_carries_the_beats_while_an_electrode_is_off():
    signal, samples, truth = both("sinus")
    samples[20 * RATE : 40 * RATE, 0] = 0
    events = assert_keeps_the_contract(signal, samples)
    beats = of("beat", events)
    assert times(beats) == pytest.approx(truth[: len(beats)], abs=0.03) and len(beats) >= len(truth) - 1
    carried = [beat for beat in beats if beat.sensor == "Pulse"]
    assert carried[0].t < 21 and 39 < carried[-1].t < 45
    assert [beat.t for beat in beats[1:] if not beat.rr] == [
        carried[0].t,
        beats[beats.index(carried[-1]) + 1].t,
    ]
    assert not set(times(carried)) & set(times(of("waves", events)))
    assert {e.label for e in of("beat_class", events) if e.t in times(carried)} == {"Q"}
    arrivals = [event.arrival_ms for event in of("pulse_arrival", events) if event.t < 20]
    assert arrivals == pytest.approx([1000 * ARRIVAL_S] * len(arrivals), abs=20) and len(arrivals) > 20


@pytest.mark.parametrize("label", ["asystole", "vf"])
def test_only_a_steady_pulse_overrules_the_ecg(label):
    signal, stopped, _ = both([("sinus", 20), (label, 40)])
    assert label in labels(events_of(signal, stopped))
    loose = np.column_stack([stopped[:, 0], both([("sinus", 20), ("sinus", 40)])[1][:, 1]])
    events = events_of(signal, loose)
    assert not labels(events) & {"asystole", "vf", "vt", "pause"}
    assert any("the pulse is steady" in onset.evidence for onset in of("onset", events))


def test_a_pulse_that_never_kept_step_with_the_ecg_overrules_nothing():
    signal, samples, _ = both([("brady", 30), ("asystole", 30)])
    samples[:, 1] = both("tachy")[1][:, 1]
    assert "asystole" in labels(events_of(signal, samples))


def test_another_sensor_s_pulse_may_join_at_any_time():
    signal, samples, truth = both("loose-lead", 30)
    waves = [t + 0.25 for t in np.r_[truth[8:], np.arange(20.5, 29, 0.8)].tolist()]
    given = [
        OtherBeat(t=t, decided=round(t + 0.2, 1), sensor="finger", kind="ppg", steady=True) for t in waves
    ]
    events = assert_keeps_the_contract(Signal(RATE, signal.channels[:1]), samples[:, :1], given, seed=1)
    beats = of("beat", events)
    assert sum(beat.sensor == "finger" for beat in beats) == 11 and np.diff(times(beats)).min() > 0.7


def test_a_lone_pulse_with_a_gap_keeps_the_contract():
    samples = pulse_of("pvc", 130, 30)[0].copy()
    samples[1300:1700] = np.nan
    events = assert_keeps_the_contract(Signal(130, (PULSE,)), -samples)
    assert len(of("gap", events)) == 1 and len(of("forecast", events)) > 20


def test_a_real_pulse_gives_the_ecg_s_rate_and_is_called_pulse_rate():
    path = data("bidmc/bidmc_07.hea")
    whole, alone = (cardiobus.analyze(path, channel=channel, duration=120) for channel in (None, "PLETH"))
    assert whole.summary["channels"] == ["II", "PLETH", "RESP"] and whole.summary["pulse_arrival_ms"]
    assert (alone.summary["kind"], alone.table("hrv")["variability_of"][0]) == ("ppg", "pulse rate")
    assert alone.summary["beats"] == pytest.approx(whole.summary["beats"], abs=1)


def test_the_report_has_breathing_and_pulse_arrival_and_a_belt_alone_is_a_signal(tmp_path):
    whole = cardiobus.analyze("sim:sinus,pulse,breathing", tmp_path, duration=40)
    page = (whole.folder / "report.html").read_text()
    assert all(words in page for words in ("Breathing rate", "(RSA)", "Pulse arrival time"))
    assert "pulse_disagrees" not in whole.summary
    belt = cardiobus.analyze(np.sin(np.arange(1500) * np.pi / 50), tmp_path, rate=25, kind="resp")
    assert belt.summary["status"] == "breathing only"
    assert "Breathing rate</dt><dd>15.0" in (belt.folder / "report.html").read_text()
