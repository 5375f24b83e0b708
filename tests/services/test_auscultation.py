import numpy as np
import pytest
import soundfile

import support
from cardiobus.bus.state import freeze
from cardiobus.heart.auscultation.markov import MarkovAnalyser
from cardiobus.heart.events import Beat, OtherBeat, Verdict
from cardiobus.heart.resampling.sinc import resample
from cardiobus.heart.signal import Channel, Signal
from cardiobus.heart.simulator.patient import Patient
from cardiobus.runtime.stage import Step
from cardiobus.services.auscultation import ALGORITHMS, Auscultation, Settings
from support.stages import assert_keeps_the_contract, events_of
from support.stethoscope import f1, heart, listen, middles, options, sounds_in, stethoscope

each_method = pytest.mark.parametrize("algorithm", ALGORITHMS)


def noises(seconds=12):
    random, t = np.random.default_rng(1), np.arange(seconds * 2000) / 2000
    hiss = random.normal(size=len(t))
    return {
        "silence": 0 * t,
        "offset": 0 * t + 0.3,
        "lost": t * np.nan,
        "overflow": t + np.inf,
        "hiss": hiss,
        "rumble": hiss.cumsum(),
        "hum": np.sin(2 * np.pi * 50 * t) + 0.01 * hiss,
        "drifting hum": np.sin(2 * np.pi * 59.9 * t) + 1e-4 * hiss,
        "sway": np.sin(2 * np.pi * 1.2 * t),
        "breath": hiss * np.sin(2 * np.pi * 0.25 * t) ** 2,
        "last bit": np.round(0.2 * hiss),
    }


@pytest.mark.parametrize("sounds", ["normal", "murmur"])
@pytest.mark.parametrize(("bpm", "rate"), [(40, 2000), (70, 1000), (110, 4000), (150, 2000), (200, 2000)])
def test_sounds_and_verdict_from_40_to_200_beats_a_minute(bpm, rate, sounds):
    sound, truth = heart(15, rate, sounds=sounds, bpm=bpm)
    events = listen(sound, rate)
    assert f1(events, truth) > 0.95
    assert events[-1].label == ("normal" if sounds == "normal" else "abnormal")
    assert events[-1].measures["hr_bpm"] == pytest.approx(bpm, rel=0.06)


@pytest.mark.parametrize("rhythm", ["af", "bigeminy", "pause"])
def test_an_irregular_heart_is_followed_and_timed_to_a_few_milliseconds(rhythm):
    sound, truth = heart(20, rhythm=rhythm)
    events = listen(sound)
    assert f1(events, truth) > 0.95
    found = middles(events, "S1")[:-1]
    assert np.std(found - truth[np.abs(found[:, None] - truth[:, 0]).argmin(axis=1), 0]) < 0.003


def test_hht_measures_a_clean_heart():
    sound, truth = heart(20, 1000, bpm=75)
    events = listen(sound, 1000, "hht")
    measures = events[-1].measures
    assert f1(events, truth) > 0.95
    assert events[-1].label == "normal"
    assert measures["t11_ms"] == pytest.approx(800, abs=30)
    assert measures["t2_ms"] < measures["t1_ms"] < 140
    spacing = measures["t12_ms"] - (measures["t1_ms"] + measures["t2_ms"]) / 2
    assert spacing == pytest.approx(1000 * np.median(np.diff(truth)), abs=15)
    assert 30 < measures["spectrum_peak_hz"] < 90


def test_hht_calls_a_heart_outside_its_ellipses_abnormal():
    assert listen(heart(20, 1000, bpm=40)[0], 1000, "hht")[-1].label == "abnormal"


@pytest.mark.parametrize(("name", "verdict"), [("14998_AV", "normal"), ("29045_TV", "abnormal")])
def test_real_children(name, verdict):
    sound, rate = soundfile.read(support.data(f"circor/{name}.flac"), dtype="float32")
    spans, events = np.loadtxt(support.data(f"circor/{name}.tsv")), listen(sound, rate)
    for state, label in ((1, "S1"), (3, "S2")):
        marked = spans[spans[:, 2] == state, :2].mean(axis=1)
        assert (np.abs(marked[:, None] - middles(events, label)).min(axis=1) <= 0.06).mean() >= 0.9
    assert events[-1].label == verdict
    for changed, at in ((resample(sound, rate, 44100), 44100), (2048 - 1000 * sound, rate)):
        again = listen(changed, at)
        assert middles(again, "S1") == pytest.approx(middles(events, "S1"), abs=0.01)
        assert again[-1].confidence == pytest.approx(events[-1].confidence, abs=0.05)


@pytest.mark.parametrize("mains", [50.04, 59.95])
def test_a_real_heart_is_heard_through_mains_hum(mains):
    sound, rate = soundfile.read(support.data("circor/85053_AV.flac"), dtype="float32", frames=50_000)
    phase = 2 * np.pi * mains * np.arange(len(sound)) / rate
    events = listen(sound + 3 * sound.std() * (np.sin(phase) + np.sin(3 * phase)), rate)
    spans = np.loadtxt(support.data("circor/85053_AV.tsv"))
    marked = spans[(spans[:, 2] == 1) & (spans[:, 1] < 12), :2].mean(axis=1)
    assert np.abs(marked[:, None] - middles(events, "S1")).min(axis=1).max() <= 0.06
    assert events[-1].label == "normal"


def test_a_noise_gate_that_empties_diastole_loses_no_sound():
    sound, truth = heart(12, bpm=45, noise=0)
    assert f1(listen(np.where(np.abs(sound) < 1e-3, 0, sound)), truth) == 1


@each_method
@pytest.mark.parametrize("noise", noises())
def test_nothing_is_heard_in_noise(algorithm, noise):
    events = listen(noises()[noise], algorithm=algorithm)
    assert [(event.type, event.label) for event in events] == [("verdict", "unsure")] * 2
    assert "no usable signal" in events[-1].evidence


@pytest.mark.parametrize("seed", range(3))
def test_random_clicks_are_no_heart(seed):
    random = np.random.default_rng(seed)
    sound = random.normal(0, 0.001, 20_000)
    sound[random.integers(0, len(sound), 40)] = 1
    assert {event.label for event in listen(sound, 1000)} == {"unsure"}


@each_method
@pytest.mark.parametrize("seconds", [0, 0.001, 0.05, 1, 1.4, 3.5])
def test_a_short_take_is_unsure(algorithm, seconds):
    events = listen(heart(4, bpm=150)[0][: round(2000 * seconds)], algorithm=algorithm)
    assert (events[-1].label, events[-1].evidence) == ("unsure", "the take is shorter than 4 s")
    assert seconds > 2 or len(events) == 1


def test_a_rate_too_low_for_murmurs_gives_sounds_but_no_verdict():
    sound, truth = heart(12, 500)
    events = listen(sound, 500)
    assert f1(events, truth) > 0.9
    assert events[-1].label == "unsure"


@each_method
@pytest.mark.parametrize("hole", [np.nan, 0])
def test_sounds_stop_in_a_hole_and_return_after_it(algorithm, hole):
    sound, truth = heart(24)
    sound[16000:26000] = hole
    events = listen(sound, algorithm=algorithm)
    assert [s for s in sounds_in(events) if s.end > 8.1 and s.t < 12.9] == []
    assert f1(events, truth[(truth[:, 1] < 8) | (truth[:, 0] > 13)]) > (0.8 if algorithm == "hht" else 0.93)


def test_verdicts_follow_the_sound_and_the_last_is_on_the_whole_take():
    quiet = np.random.default_rng(0).normal(0, 0.004, 45 * 2000)
    events = listen(np.r_[heart(20, sounds="murmur")[0], quiet])
    verdicts = [event for event in events if isinstance(event, Verdict)]
    assert [verdict.label for verdict in verdicts] == ["abnormal"] * 4 + ["unsure"] * 2 + ["abnormal"]
    assert (verdicts[-1].t, verdicts[-1].end) == pytest.approx((0, 65), abs=0.001)
    assert max(sound.t for sound in sounds_in(events)) < 20.5


@each_method
@pytest.mark.parametrize("rate", [1000, 11025])
def test_keeps_the_contract_and_tells_in_order_within_three_seconds(algorithm, rate):
    sound = heart(23.4, rate, "af", "murmur" if algorithm == "default" else "normal")[0]
    sound[9 * rate : round(9.3 * rate)] = np.nan
    sounds = sounds_in(assert_keeps_the_contract(stethoscope(rate), sound[:, None], **options(algorithm)))
    assert len(sounds) > 10
    assert all(0 <= sound.t < sound.end <= sound.decided <= sound.t + 3 for sound in sounds)
    assert all(one.end <= following.t for one, following in zip(sounds, sounds[1:], strict=False))


def test_keeps_the_contract_beside_an_ecg():
    patient = Patient("pac", 1000, heart_sounds="normal")
    only = ["filter", "detector", "auscultation"]
    events = assert_keeps_the_contract(patient.signal, patient.samples(0, 12_000), only=only)
    assert len(sounds_in(events, "S1")) >= len(patient.beats(11.5))


def test_another_sensor_s_r_peaks_settle_which_sound_is_the_first():
    t = np.arange(24_000) / 2000
    thuds = np.exp(-(((t % 0.25 - 0.125) / 0.02) ** 2)) * np.sin(2 * np.pi * 60 * t)
    sound = thuds + np.random.default_rng(0).normal(0, 0.01, len(t))
    for first in (0.125, 0.375):
        firsts = np.arange(first, 12, 0.5).tolist()
        given = [OtherBeat(t=s1 - 0.05, decided=s1, sensor="chest", kind="ecg") for s1 in firsts]
        events = events_of(Signal(2000, (Channel("mic", "pcg", ""),)), sound[:, None], given)
        found = np.array(middles(events, "S1"))
        assert len(found) > 20 and np.abs((found - first + 0.25) % 0.5 - 0.25).max() < 0.06


def test_r_peaks_settle_which_sound_is_the_first():
    t = np.arange(24_000) / 2000
    thuds = np.exp(-(((t % 0.25 - 0.125) / 0.02) ** 2)) * np.sin(2 * np.pi * 60 * t)
    sound = np.float32(thuds + np.random.default_rng(0).normal(0, 0.01, len(t)))
    for first in (0.125, 0.375):
        beats, listener = (
            [Beat(t=s1 - 0.05, decided=s1) for s1 in np.arange(first, 12, 0.5)],
            MarkovAnalyser(2000),
        )
        found = middles(listener.push(sound, beats) + listener.finish(), "S1")
        assert len(found) > 18
        assert np.abs((found - first + 0.25) % 0.5 - 0.25).max() < 0.06


@each_method
def test_a_successor_that_joins_late_loses_and_doubles_no_sound(algorithm):
    sound, truth = heart(30)
    old, new = (
        Auscultation(stethoscope(2000), Settings()),
        Auscultation(stethoscope(2000), Settings(algorithm=algorithm)),
    )

    def step(stage, start, stop):
        return stage.step(Step(start, stop, raw=sound[start:stop, None])).events

    events = step(old, 0, 41_500) + new.take_over(old, step(new, 8_700, 41_500))
    events += step(new, 41_500, 60_000) + new.finish()
    assert f1(events, truth) > 0.98
    assert len(sounds_in(events)) == np.count_nonzero(truth < 29.95)


@each_method
def test_the_state_stays_small(algorithm):
    stage, sound = (
        Auscultation(stethoscope(1000), Settings(algorithm=algorithm)),
        heart(100, 1000, bpm=160)[0],
    )
    stage.step(Step(0, len(sound), raw=sound[:, None]))
    assert stage.analyser.cycles.count > 200
    assert len(freeze(stage)) < 150_000


def test_thresholds_in_the_wrong_order_are_refused():
    with pytest.raises(ValueError, match="low must not be above high"):
        Settings(high=0.1, low=0.2)
