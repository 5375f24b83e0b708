import numpy as np
import pytest
import wfdb

import cardiobus
from cardiobus.heart.rhythm.flutter_waves import atrial_waves
from cardiobus.heart.rhythm.patterns import RateClimb
from cardiobus.heart.signal import Channel, Signal
from cardiobus.heart.simulator.patient import Patient
from support import data
from support.rhythms import classes, classified, episodes, named, simulate, strap
from support.stages import events_of


@pytest.mark.parametrize(("seed", "rate"), [(0, 500), (1, 130), (2, 1000)])
def test_the_tour_is_named_rightly(seed, rate):
    patient = Patient("tour", rate, seed)
    events = classified(patient.signal, patient.samples(0, 240 * rate))
    assert named(events) == ["af", "flutter", "vf"] * 2
    for episode in episodes(events):
        start, end = {"af": (44, 80), "flutter": (80, 102), "vf": (102, 114)}[episode.label]
        assert (episode.t % 120, episode.end % 120) == pytest.approx((start, end), abs=5)
    said = {round(event.t, 1): event.label for event in classes(events)}
    times = np.array(list(said))
    # The first irregular beats of fibrillation cannot yet be told from premature ones.
    truth = patient.beats(44) + patient.beats(100, since=50)
    assert [said[times[np.abs(times - beat.t).argmin()]] for beat in truth] == [beat.label for beat in truth]


@pytest.mark.parametrize(
    "rhythm", ["brady", "tachy", "bigeminy", "af", "flutter", "vt", "vf", "asystole", "noise"]
)
def test_a_rhythm_is_raised_promptly_and_dated_back(rhythm):
    events = classified(*simulate(("sinus", 30), (rhythm, 40), ("sinus", 30)))
    assert named(events) == [rhythm]
    (episode,) = episodes(events)
    assert (episode.t, episode.end) == pytest.approx((30, 70), abs=5)
    assert episode.decided < 30 + (10 if rhythm in ("vt", "vf", "asystole", "noise") else 20)


@pytest.mark.parametrize("rhythm", ["sinus", "pac", "pvc"])
def test_premature_beats_are_no_episode(rhythm):
    assert named(classified(*simulate((rhythm, 120)))) == []


@pytest.mark.parametrize(
    "rhythm", ["svt", "av_block_1", "av_block_2", "av_block_3", "bundle_branch_block", "paced"]
)
def test_what_the_waveform_shows_is_raised_and_dated_back(rhythm):
    events = classified(*simulate(("sinus", 30), (rhythm, 50), ("sinus", 40)))
    assert [label for label in named(events) if label not in ("brady", "tachy")] == [rhythm]
    (episode,) = episodes(events, rhythm)
    assert (episode.t, episode.end) == pytest.approx((30, 80), abs=8)


@pytest.mark.parametrize("rhythm", ["brady", "tachy", "af", "flutter", "av_block_1", "paced"])
def test_a_strip_of_ten_seconds_is_named(rhythm):
    (episode,) = episodes(classified(*simulate((rhythm, 10))))
    assert episode.label == rhythm and episode.end - episode.t > 7


def test_paced_beats_are_of_class_q():
    said = [event.label for event in classes(classified(*simulate(("paced", 60))))]
    assert set(said[10:]) == {"Q"}


def test_fibrillation_is_found_while_the_first_lead_is_off():
    signal, samples = simulate(("sinus", 20), ("vf", 20))
    first = np.where(np.arange(len(samples))[:, None] < 20 * signal.rate, samples, np.float32(0))
    events = classified(Signal(signal.rate, signal.channels * 2), np.hstack([first, samples]))
    assert sum(episode.end - episode.t for episode in episodes(events, "vf")) > 15


@pytest.mark.parametrize("name", ["openbci_eeg.txt", "labchart_breathing.txt"])
def test_a_signal_without_a_heart_has_no_finding(name):
    summary = cardiobus.analyze(data(f"cases/{name}")).summary
    assert (summary["status"], summary["mean_hr_bpm"]) == ("no usable signal", None)
    assert set(summary["episode_seconds"]) <= {"noise"}


def test_a_pause_is_neither_asystole_nor_bradycardia():
    events = classified(*simulate(("pause", 60)))
    assert set(named(events)) == {"pause"}
    assert all(2.9 < episode.end - episode.t < 3.7 for episode in episodes(events))


def _repeated_beat(intervals, random):
    """One simulated beat, at these intervals."""
    signal, samples = simulate(("brady", 20), rate=250)
    peak = round(Patient("brady", 250).beats(20)[3].t * 250)
    beat = samples[peak - 60 : peak + 110, 0]
    beat = beat - np.linspace(beat[0], beat[-1], len(beat))
    peaks = np.round(250 * np.cumsum(intervals)).astype(int)
    wave = random.normal(0, 0.01, peaks[-1] + 250)
    for peak in peaks:
        wave[peak - 60 : peak + 110] += beat
    return signal, np.float32(wave)[:, None]


@pytest.mark.parametrize(("onset_beats", "label"), [(0, "S"), (60, "N")])
def test_a_long_tachycardia_is_atrial_only_if_it_started_at_once(onset_beats, label):
    random = np.random.default_rng(0)
    intervals = np.r_[[0.85] * 60, np.linspace(0.85, 0.47, onset_beats), [0.47] * 400]
    events = classified(*_repeated_beat(intervals * random.normal(1, 0.008, len(intervals)), random))
    assert [event.label for event in classes(events)][-100:].count(label) >= 95


@pytest.mark.parametrize(("onset_beats", "is_gradual"), [(0, False), (60, True)])
def test_a_climb_of_the_rate_is_told_from_a_jump(onset_beats, is_gradual):
    climb = RateClimb()
    for rr in np.r_[np.linspace(0.9, 0.52, 103), np.linspace(0.52, 0.38, onset_beats), [0.38] * 100]:
        climb.add(rr)
    assert climb.is_gradual == is_gradual


@pytest.mark.parametrize(("algorithm", "after"), [("default", "N"), ("patel", "V")])
def test_only_the_network_calls_beats_conducted_while_vt_is_raised(algorithm, after):
    record = wfdb.rdrecord(str(data("mitdb/205.hea").with_suffix("")), 270 * 360, 315 * 360, channels=[0])
    events = classified(Signal(360, (Channel("MLII"),)), np.float32(record.p_signal), algorithm=algorithm)
    vt = episodes(events, "vt")[-1]
    said = [event for event in classes(events) if vt.decided < event.decided < vt.closed]
    assert {event.label for event in said if event.t > 36.2} == {after}  # The run ends at 36 s.


def test_the_runs_of_a_sick_sinus_node_are_atrial_though_they_are_most_of_the_beats():
    random = np.random.default_rng(0)
    runs = [[random.uniform(1.7, 2.6), *random.normal(0.72, 0.02, random.integers(2, 7))] for _ in range(25)]
    intervals = np.concatenate(runs)
    events = classified(*_repeated_beat(intervals, random))
    said = [event.label for event in classes(events)]
    assert said[-80:] == ["S" if rr < 1 else "N" for rr in intervals[-80:]]
    assert "af" not in named(events)


def test_asystole_after_fibrillation_is_raised():
    assert named(classified(*simulate(("sinus", 20), ("vf", 20), ("asystole", 20)))) == ["vf", "asystole"]


@pytest.mark.parametrize(("scene", "label"), [("lead-off", "noise"), ("noise", "noise"), ("sinus", None)])
def test_sustained_fibrillation_does_not_outlast_itself(scene, label):
    vf, *rest = episodes(classified(*simulate(("sinus", 10), ("vf", 40), (scene, 30))))
    assert (vf.label, vf.end) == ("vf", pytest.approx(50, abs=3))
    assert [episode.label for episode in rest] == ([label] if label else [])


def test_fibrillation_needs_no_beat_before_it():
    assert named(classified(*simulate(("vf", 20)))) == ["vf"]


SENSOR_FAULTS = {
    "flat": lambda t, random: 0 * t,
    "rail": lambda t, random: 0 * t + 5,
    "lost": lambda t, random: np.nan * t,
    "hum": lambda t, random: 2 * np.sin(2 * np.pi * 50 * t),
    "hiss": lambda t, random: random.normal(0, 1, len(t)),
    "faint hiss": lambda t, random: random.normal(0, 0.06, len(t)),
    "slow drift": lambda t, random: 0.3 * np.sin(t),
    "drift": lambda t, random: np.cumsum(random.normal(0, 0.1, len(t))),
}


@pytest.mark.parametrize("fault", SENSOR_FAULTS)
def test_a_failing_sensor_is_noise_and_nothing_else(fault):
    signal, samples = simulate(("sinus", 90), rate=250)
    t = np.arange(30 * 250, 60 * 250)
    samples[t, 0] = SENSOR_FAULTS[fault](t / 250, np.random.default_rng(0))
    events = classified(signal, samples)
    assert set(named(events)) == {"noise"}
    assert 24 < sum(episode.end - episode.t for episode in episodes(events)) < 37


@pytest.mark.parametrize("seed", range(4))
def test_bursts_that_pass_for_beats_are_no_arrhythmia(seed):
    signal, samples = simulate(("sinus", 90), rate=250)
    random = np.random.default_rng(seed)
    pops = random.normal(0, 1, 7500) * (random.random(7500) < 2 / 250)
    samples[7500:15000, 0] = np.cumsum(pops) + random.normal(0, 0.02, 7500)
    assert set(named(classified(signal, samples))) == {"noise"}


def test_a_quiet_line_that_never_had_a_beat_is_not_asystole():
    assert named(classified(*simulate(("asystole", 30)))) == ["noise"]


def test_a_lead_that_loses_its_gain_is_not_asystole():
    signal, samples = simulate(("sinus", 60))
    samples[len(samples) // 2 :] *= 0.1
    assert set(named(classified(signal, samples))) <= {"noise"}


@pytest.mark.parametrize("rhythm", ["af", "brady", "vf", "asystole"])
@pytest.mark.parametrize("seconds", [0.4, 8])
def test_only_noise_spans_a_gap(rhythm, seconds):
    signal, samples = simulate(("sinus", 10), (rhythm, 80), rate=250)
    start, end = 50.2, 50.2 + seconds
    samples[round(start * 250) : round(end * 250)] = np.nan
    found = episodes(classified(signal, samples), rhythm)
    assert len(found) == 2
    assert found[0].end <= start + 0.01 and found[1].t >= end - 0.01


@pytest.mark.parametrize("gain", [-1, 1e-3, 300])
def test_unit_and_polarity_do_not_matter(gain):
    signal, samples = simulate(("pvc", 30), ("af", 30), ("vf", 15), ("asystole", 15))
    other = Signal(signal.rate, (Channel("II", unit=""),))
    assert named(classified(other, gain * samples)) == ["af", "vf", "asystole"]


def test_the_limits_are_settings():
    source = strap([60 / 105] * 100 + [60 / 55] * 60)
    assert named(classified(*source)) == ["tachy", "brady"]
    assert named(classified(*source, algorithm="patel")) == ["brady"]
    assert named(classified(*source, algorithm="patel", tachy_bpm=90, brady_bpm=50)) == ["tachy"]


def test_a_rate_that_hovers_around_its_limit_does_not_flicker():
    swaying = 1 + 0.04 * np.sin(np.arange(300) * 2 * np.pi / 14)
    assert named(classified(*strap([1.2] * 30 + swaying.tolist()))) == ["brady"]


@pytest.mark.parametrize(
    ("rhythm", "label"), [("af", ["af"]), ("bigeminy", ["bigeminy"]), ("pac", []), ("pvc", []), ("sinus", [])]
)
def test_intervals_alone(rhythm, label):
    beats = Patient([("sinus", 60), (rhythm, 120), ("sinus", 60)]).beats(240)
    events = classified(*strap(np.diff([beat.t for beat in beats])))
    assert named(events) == label
    premature = sum(beat.label != "N" for beat in beats)
    assert sum(event.label == "Q" for event in classes(events)) == pytest.approx(premature, abs=3)


def test_small_beats_after_huge_ones_are_not_asystole():
    signal, samples = simulate(("sinus", 120))
    samples[: round(30 * signal.rate)] *= 100
    assert "asystole" not in named(classified(signal, samples))


def test_heart_sounds_alone_name_no_irregular_rhythm():
    patient = Patient("af", heart_sounds="normal", ecg=False)
    events = events_of(patient.signal, patient.samples(0, round(60 * patient.signal.rate)))
    assert len(classes(events)) > 60
    assert set(named(events)) <= {"tachy", "noise"}


def test_fitting_the_electrodes_is_no_asystole_and_a_steady_pulse_no_af():
    found = cardiobus.analyze(data("wild/two_leads_inverted.edf")).summary["episode_seconds"]
    assert found.keys() >= {"noise", "tachy"} and not found.keys() & {"asystole", "af", "vf"}


def test_the_hum_of_loose_electrodes_gives_few_intervals():
    events = cardiobus.analyze(data("wild/two_leads_inverted.edf"), duration=110).table("beats")
    assert events["rr_ms"].count() < 30


def with_second_lead(signal, first, second):
    return Signal(signal.rate, signal.channels * 2), np.hstack([first, second])


def test_a_lead_that_goes_quiet_beside_a_beating_one_is_no_asystole():
    signal, stopping = simulate(("sinus", 30), ("asystole", 30))
    assert named(classified(*with_second_lead(signal, stopping, simulate(("sinus", 60))[1]))) == []


def test_asystole_is_found_in_either_lead_while_the_other_is_off():
    signal, samples = simulate(("sinus", 30), ("asystole", 20))
    off = simulate(("sinus", 30), ("lead-off", 20))[1]
    for leads in ((samples, off), (off, samples)):
        assert named(classified(*with_second_lead(signal, *leads))) == ["asystole"]


def test_a_dead_lead_does_not_spoil_the_classes():
    signal, samples = simulate(("pvc", 60))
    alone = [event.label for event in classes(classified(signal, samples))]
    beside = classes(classified(*with_second_lead(signal, samples, 0 * samples)))
    assert "V" in alone and [event.label for event in beside][3:] == alone[3:]


def test_a_run_is_ventricular_in_a_lead_that_was_not_followed_before():
    signal, samples = simulate(("sinus", 40), ("vt", 3), ("sinus", 10))
    first = np.where(np.arange(len(samples))[:, None] < 39 * signal.rate, samples, np.float32(0))
    assert "vt" in named(classified(*with_second_lead(signal, first, samples)))


def test_pacing_spikes_that_no_beat_follows_are_asystole():
    signal, samples = simulate(("sinus", 30), ("asystole", 20), rate=500)
    for start in range(round(30.5 * 500), len(samples) - 4, 420):
        samples[start : start + 4, 0] += np.float32([2, 2, -1.5, -1.5])
    (episode,) = episodes(classified(signal, samples), "asystole")
    assert (episode.t, episode.end) == pytest.approx((30, 50), abs=1.5)


def test_fibrillation_that_falls_to_a_ripple_has_ended():
    signal, samples = simulate(("sinus", 10), ("vf", 40))
    samples[round(35 * signal.rate) :] *= 0.1
    assert episodes(classified(signal, samples), "vf")[0].end == pytest.approx(35, abs=2)


def with_sine_waves(bpm, *parts):
    """The simulator's rhythms, with a sine wave as tall as the beats from 30 to 60 s."""
    signal, samples = simulate(*parts)
    start, stop = round(30 * signal.rate), round(60 * signal.rate)
    turns = np.arange(stop - start) / signal.rate * bpm / 60
    samples[start:stop, 0] = np.ptp(samples[: start // 10]) / 2 * np.sin(2 * np.pi * turns)
    return classified(signal, samples)


def test_a_slow_sine_wave_is_tachycardia_until_it_breaks_up():
    events = with_sine_waves(180, ("sinus", 60), ("vf", 20))
    tachycardia, fibrillation = episodes(events, "vt")[-1], episodes(events, "vf")[-1]
    assert tachycardia.t < 38 and 60 < tachycardia.end < 66
    assert (fibrillation.t, fibrillation.end) == pytest.approx((tachycardia.end, 80), abs=0.1)


def test_a_slow_sine_wave_that_stops_does_not_end_as_vf():
    last = episodes(with_sine_waves(180, ("sinus", 75)), "vt", "vf")[-1]
    assert last.label == "vt" and last.end == pytest.approx(60, abs=2)


@pytest.mark.parametrize(("bpm", "before"), [(260, "sinus"), (180, "vf")])
def test_a_sine_wave_that_is_fast_or_follows_fibrillation_is_vf(bpm, before):
    (episode,) = episodes(with_sine_waves(bpm, ("sinus", 5), (before, 55)), "vf")
    assert episode.t < 32 and episode.end > 59


def test_plain_flutter_is_named_from_its_first_strip():
    (episode,) = episodes(classified(*simulate(("flutter", 24))), "flutter")
    assert episode.decided < 12


def test_a_lead_that_oscillates_beside_a_beating_one_is_no_fibrillation():
    signal, shaken = simulate(("sinus", 20), ("vf", 20))
    events = classified(*with_second_lead(signal, shaken, simulate(("sinus", 40))[1]))
    assert not episodes(events, "vf", "vt")


def test_a_run_in_the_last_seconds_is_found():
    assert named(classified(*simulate(("sinus", 30), ("vt", 2.5)))) == ["vt"]


def test_waves_that_keep_their_phase_between_the_beats_are_periodic():
    random, times = np.random.default_rng(0), np.arange(1600) / 200
    beats = np.cumsum(random.uniform(0.5, 0.9, 11))
    complexes = sum(np.exp(-0.5 * ((times - beat) / 0.012) ** 2) for beat in beats)
    wandering = np.cumsum(np.interp(times, np.arange(17) / 2, random.uniform(4, 8, 17))) / 200
    flutter, fibrillation = (complexes + 0.1 * np.sin(2 * np.pi * turns) for turns in (5 * times, wandering))
    mean, best, _ = atrial_waves(np.float32([flutter, fibrillation]), beats)
    assert best > 0.8 and mean < 0.7
    assert atrial_waves(np.float32([fibrillation]), beats)[1] < 0.4
    assert atrial_waves(np.zeros((1, 1600), np.float32), beats) == (0, 0, 0)


def test_two_waves_a_beat_repeat_and_a_p_and_a_t_wave_do_not():
    times, beats = np.arange(1600) / 200, np.arange(0.3, 8, 0.48)

    def waves(delay, width, height):
        return sum(height * np.exp(-0.5 * ((times - beat - delay) / width) ** 2) for beat in beats)

    sinus = waves(0, 0.012, 1) + waves(0.12, 0.05, 0.25) + waves(0.36, 0.015, 0.1)
    flutter = sinus + waves(0.12, 0.015, 0.1)
    assert atrial_waves(np.float32([flutter]), beats).half_beat_repeat > 0.75
    assert atrial_waves(np.float32([sinus]), beats).half_beat_repeat < 0.6


def test_a_strip_of_flutter_has_neither_af_nor_a_long_pr_interval():
    found = cardiobus.analyze(data("strips/JS00124.hea")).summary["episode_seconds"]
    assert "flutter" in found and not {"af", "av_block_1"} & found.keys()
