import numpy as np
import pytest

from cardiobus.errors import CardiobusError
from cardiobus.heart.events import Beat, Disagreement, Gap, HeartSound, Interval, Quality
from cardiobus.heart.signal import RR_TICKS, Channel, Signal
from cardiobus.runtime.stage import Step
from cardiobus.services import filter as filtering
from cardiobus.services.detector import ALGORITHMS, Detector, Settings
from support import ROOT
from support.beats import (
    STAGES,
    assert_chained,
    beats_of,
    detected,
    drawn,
    ecg,
    errors,
    reasons,
    simulated,
    times_of,
)
from support.stages import assert_keeps_the_contract, events_of

NONE = ([], [])


def troubled(rate):
    """Two leads with noise, a lost lead, a gap and a flat stretch."""
    samples, _ = simulated("pvc", 40, rate)
    times, noise = np.arange(len(samples)) / rate, np.random.default_rng(0).normal(size=(len(samples), 2))
    leads = np.c_[samples, -0.5 * samples] + noise * np.where(times % 20 > 15, 0.3, 0.01)[:, None]
    leads[(times > 6) & (times < 11), 0], leads[(times > 22) & (times < 23.5)] = np.nan, np.nan
    leads[(times > 27) & (times < 32), 1] = 0
    return leads


@pytest.mark.parametrize(("algorithm", "rate"), [*zip(ALGORITHMS, [130.6, 360, 100, 499.31], strict=True)])
def test_the_contract(algorithm, rate):
    settings = {"detector": Settings(algorithm=algorithm, shadow="pan-tompkins")}
    events = assert_keeps_the_contract(*ecg(troubled(rate), rate), settings=settings, only=STAGES)
    assert {event.type for event in events} >= {"beat", "quality", "gap"}
    assert_chained(events)


def test_a_beat_is_the_same_when_the_signal_ends_just_after_it():
    samples = troubled(360)[:, 1]
    for beat in beats_of(detected(samples))[::3]:
        assert beat in detected(samples[: round(beat.decided * 360) + 1])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("sign", [1, -1])
def test_every_detector_finds_a_plain_rhythm(algorithm, sign):
    samples, true = drawn(75, rate=250)
    found = times_of(detected(sign * samples, 250, algorithm=algorithm))
    assert found[found > 2] == pytest.approx(true[true > 2], abs=0.004)


def test_pan_tompkins_searches_back_for_a_weak_beat():
    samples, true = drawn()
    samples[15 * 360 : 16 * 360] *= 0.42
    beats = beats_of(detected(samples, algorithm="pan-tompkins"))
    assert errors(true, times_of(beats)) == NONE
    assert [round(beat.t, 1) for beat in beats[3:] if beat.decided - beat.t > 0.5] == [15.5]


@pytest.mark.parametrize("failure", [np.nan, 0.0, "noise"])
def test_losing_either_lead_loses_no_beat(failure):
    samples, true = drawn(seconds=50)
    leads = np.c_[samples, -0.4 * np.roll(samples, 4)]
    for lead, start in enumerate((10, 30)):
        noise = np.random.default_rng(lead).normal(0, 0.3, 3600)
        leads[start * 360 :][:3600, lead] = noise if failure == "noise" else failure
    events = detected(leads)
    assert errors(true, times_of(events)) == NONE
    assert reasons(events, 1) == {None} and not any(isinstance(e, Gap) for e in events)
    assert all(beat.rr for beat in beats_of(events)[1:])
    assert [beats_of(events)[i].lead for i in (5, 15, 35)] == [0, 1, 0]


def test_the_cleaner_lead_is_followed():
    events = detected(np.c_[drawn(noise=0.15)[0], drawn()[0]])
    assert {beat.lead for beat in beats_of(events)[8:]} == {1}


def test_only_the_ecg_channels_count():
    samples, true = drawn()
    signal = Signal(360.0, (Channel("breath", "other"), Channel("II")))
    events = events_of(signal, np.c_[np.nan * samples, samples], only=STAGES)
    assert errors(true, times_of(events)) == NONE


def test_the_shadow_reports_and_changes_nothing():
    samples, _ = drawn()
    samples[15 * 360 : 16 * 360] *= 0.35
    events = detected(samples, shadow="window")
    told = [
        (round(e.t, 1), e.found_by, e.missed_by) for e in events if isinstance(e, Disagreement) and e.t > 2
    ]
    assert told == [(15.5, "default", "window")]
    assert [e for e in events if not isinstance(e, Disagreement)] == detected(samples)


def steps_of(samples, size):
    signal, rows = ecg(samples.astype(np.float32))
    filtered = filtering.Filter(signal, filtering.Settings()).step(Step(0, len(rows), raw=rows)).samples
    starts = range(0, len(rows) - size + 1, size)
    return signal, [
        Step(i, i + size, raw=rows[i : i + size], filtered=filtered[i : i + size]) for i in starts
    ]


def test_fifty_swaps_lose_and_double_no_beat():
    samples, true = simulated("pvc", 100)
    signal, steps = steps_of(samples, 18)
    swaps = set(np.random.default_rng(0).choice(range(100, len(steps)), 50, replace=False))
    stage, events = Detector(signal, Settings()), []
    for i, step in enumerate(steps):
        if i in swaps:
            name = "pan-tompkins" if stage.settings.algorithm == "default" else "default"
            old, stage = stage, Detector(signal, Settings(algorithm=name))
            events += stage.take_over(
                old, [e for past in steps[max(0, i - 600) : i] for e in stage.step(past).events]
            )
        events += stage.step(step).events
    events += stage.finish()
    assert errors(true, times_of(events)) == NONE
    assert_chained(events)
    assert all(beat.rr for beat in beats_of(events)[1:])
    assert [e.t for e in events if isinstance(e, Quality)] == list(range(100))


def test_no_interval_spans_a_block_that_was_set_aside():
    signal, steps = steps_of(drawn()[0], 300)
    old, new = Detector(signal, Settings()), Detector(signal, Settings())
    events = [e for step in steps[:10] for e in old.step(step).events] + new.take_over(old, [])
    events += [e for step in steps[11:20] + steps[21:] for e in new.step(step).events]
    assert [round(beat.t, 1) for beat in beats_of(events) if beat.rr is None] == [0.5, 9.5, 17.5]


def test_the_example_detector(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    samples, true = drawn()
    samples[10 * 360 : 12 * 360] = np.nan
    found = times_of(detected(samples, algorithm="threshold_detector:ThresholdDetector"))
    assert errors(true[(true > 1) & (abs(true - 11) > 1)], found[found > 1]) == NONE


class Careless:
    """Overwrites its samples, claims decisions in the past, and gives each beat twice."""

    ahead = 0

    def __init__(self, rate):
        self.pushed = 0

    def push(self, samples):
        samples[:], self.pushed = 0, self.pushed + len(samples)
        return [(self.pushed - 1 + self.ahead, -5)] * 2


class Prophet(Careless):
    ahead = 99


class Forgetful(Careless):
    """Counts from the start of each block."""

    def push(self, samples):
        return [(0, len(samples) - 1)]


class Babbler(Careless):
    def push(self, samples):
        return [1, 2, 3]


def test_a_careless_detector_cannot_break_the_order_of_time():
    signal, steps = steps_of(drawn()[0], 360)
    stage = Detector(signal, Settings(algorithm=f"{__name__}:Careless"))
    for step in steps:
        (beat,) = beats_of(stage.step(step).events)
        assert step.start <= beat.t * 360 <= round(beat.decided * 360) < step.stop
        assert step.filtered.any()


@pytest.mark.parametrize(
    ("algorithm", "rate", "words"),
    [
        ("nonesuch", 360, "Choose one of"),
        (f"{__name__}:Babbler", 360, "Babbler failed"),
        (f"{__name__}:Prophet", 360, "Prophet put a beat in the future"),
        (f"{__name__}:Forgetful", 50, "Forgetful put a beat in the past"),
        ("default", 30, "not at 30"),
    ],
)
def test_refusals(algorithm, rate, words):
    with pytest.raises(CardiobusError, match=words):
        detected(np.zeros(1000), rate, algorithm=algorithm)


def test_a_strap_that_falls_silent():
    ends = [1.0, 1.8, 2.6, 12.0, 12.8, 16.8]
    given = [Interval(t=t, decided=t, rr=4.0 if t == 16.8 else 0.8) for t in ends]
    events = assert_keeps_the_contract(Signal(RR_TICKS), np.empty((17_000, 0)), given, only=STAGES)
    assert_chained(events)
    assert [(round(b.t, 1), b.rr) for b in beats_of(events)] == [
        (0.2, None), (1.0, 0.8), (1.8, 0.8), (2.6, 0.8), (11.2, None), (12.0, 0.8), (12.8, 0.8), (16.8, 4.0),
    ]  # fmt: skip
    assert [(e.t, round(e.end, 1)) for e in events if isinstance(e, Gap)] == [(2.6, 11.2)]
    verdicts = [(round(e.t, 1), e.reason) for e in events if isinstance(e, Quality)]
    assert verdicts == [*((t, "missing") for t in range(7, 12)), (11.2, None)]


def test_first_heart_sounds_are_beats():
    stage = Detector(Signal(1000.0, (Channel("chest", "pcg"),)), Settings())
    starts = [(1, "S1"), (1.25, "S2"), (2, "S1"), (6, "S1"), (7, "S1")]
    sounds = [HeartSound(t=t, end=t + 0.125, decided=t + 1, label=label) for t, label in starts]
    events = stage.step(Step(0, 9000, sounds, raw=np.zeros((9000, 1), np.float32))).events
    assert [(b.t, b.rr) for b in events] == [(1.0625, None), (2.0625, 1), (6.0625, None), (7.0625, 1)]
    assert all(isinstance(event, Beat) for event in events)


def test_any_other_signal_has_only_gaps():
    samples = np.zeros((100, 1))
    samples[20:30] = np.nan
    events = assert_keeps_the_contract(Signal(10.0, (Channel("skin", "other"),)), samples)
    assert events == [Gap(t=2, end=3, decided=3)]
