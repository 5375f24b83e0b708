"""No signal is not a healthy heart, and a heart that stops is not a loose lead."""

import numpy as np
import pytest
from scipy import signal

from cardiobus.heart.events import Gap, Quality
from cardiobus.services.detector import ALGORITHMS
from support.beats import beats_of, detected, drawn, errors, reasons, simulated, times_of

TIMES = np.arange(30 * 360) / 360
WHITE = np.random.default_rng(3).normal(size=len(TIMES))
NO_SIGNAL = {
    "zeros": (0 * TIMES, "flat"),
    "rail": (0 * TIMES + 5, "flat"),
    "last bit": (0.003 * (WHITE > 0), "flat"),
    "nan": (np.nan * TIMES, "missing"),
    "rail to rail": (np.clip(50 * np.sin(2 * np.pi * 1.3 * TIMES), -2, 2), "clipping"),
    "50 Hz": (0.5 * np.sin(2 * np.pi * 50 * TIMES), "hum"),
    "60 Hz": (np.sin(2 * np.pi * 60.1 * TIMES) + 0.02 * WHITE, "hum"),
    "white": (0.3 * WHITE, "noise"),
    "muscle": (signal.lfilter(*signal.butter(2, [15, 90], "band", fs=360), WHITE), "noise"),
    "brown": (0.1 * np.cumsum(WHITE), "noise"),
}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("case", NO_SIGNAL)
def test_no_signal_gives_no_beats_and_says_why(case, algorithm):
    samples, reason = NO_SIGNAL[case]
    events = detected(samples, algorithm=algorithm)
    assert beats_of(events) == []
    assert reasons(events) == {reason}


@pytest.mark.parametrize("case", NO_SIGNAL)
def test_a_sensor_that_fails_and_recovers(case):
    (samples, true), (failure, reason) = drawn(seconds=40), NO_SIGNAL[case]
    samples[10 * 360 : 25 * 360] = failure[: 15 * 360]
    events = detected(samples)
    assert reasons(events, 0, 10) == reasons(events, 27) == {None}
    assert reasons(events, 12, 25) == {reason}
    missed, false = errors(true[(true < 10) | (true > 25)], times_of(events))
    assert set(missed) <= {25.5} and all(min(abs(t - 10), abs(t - 25)) < 0.3 for t in false)
    assert max(beat.rr or 0 for beat in beats_of(events)) < 1.1


@pytest.mark.parametrize("hum", [0, 0.3])
def test_asystole_is_usable_and_keeps_its_interval(hum):
    samples, true = simulated([("sinus", 10), ("asystole", 30), ("sinus", 10)], 50)
    events = detected(samples + hum * np.sin(2 * np.pi * 50 * np.arange(len(samples)) / 360))
    assert errors(true, times_of(events)) == ([], [])
    assert reasons(events, 1) == {None}
    assert max(beat.rr for beat in beats_of(events)[1:]) > 30


def test_fibrillation_is_not_put_down_to_the_sensor():
    events = detected(simulated([("sinus", 10), ("vf", 30)], 40)[0])
    assert np.mean([e.usable for e in events if isinstance(e, Quality) and e.t > 10]) > 0.7
    assert reasons(events) <= {None, "noise"}
    assert np.count_nonzero(times_of(events) > 12) <= 3


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_slow_heart_is_usable_between_its_beats(noise):
    events = detected(drawn(25, noise=noise)[0].round(3))
    assert reasons(events, 1) == {None}
    assert [beat.rr for beat in beats_of(events)[1:]] == pytest.approx([2.4] * 12, abs=0.005)


def test_clipped_r_peaks_are_still_beats():
    samples, true = drawn()
    events = detected(samples.clip(-0.1, 0.6))
    assert errors(true, times_of(events)) == ([], []) and reasons(events, 1) == {None}


def test_the_score_falls_as_noise_rises():
    scores = [
        np.median([e.score for e in detected(drawn(noise=noise)[0]) if isinstance(e, Quality)])
        for noise in (0.005, 0.08, 0.2)
    ]
    assert scores[0] > 0.9 and scores[0] > scores[1] > scores[2] and scores[2] < 0.7


def test_every_loss_is_a_gap_that_no_interval_spans():
    samples, _ = drawn(seconds=20)
    samples[5 * 360], samples[10 * 360 : 12 * 360], samples[19 * 360 :] = np.nan, np.nan, np.nan
    events = detected(samples)
    gaps = [(e.t, e.end) for e in events if isinstance(e, Gap)]
    assert gaps == [(5, 1801 / 360), (10, 12), (19, 20)]
    assert [round(beat.t, 1) for beat in beats_of(events) if beat.rr is None] == [0.5, 5.5, 12.5]
