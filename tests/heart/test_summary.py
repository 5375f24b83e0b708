import numpy as np
import pytest

from cardiobus.heart.events import Beat, BeatClass, Episode, PulseArrival
from cardiobus.heart.signal import Channel, Signal
from cardiobus.heart.summary import Summariser

ECG = Signal(250, (Channel("II"),))


def summary(intervals, labels="", more=(), duration=None, signal=ECG):
    summariser, t = Summariser(signal), 0.0
    for i, rr in enumerate(intervals):
        t += rr or 5.0
        summariser.add(Beat(t=t, decided=t, rr=rr))
        if labels:
            summariser.add(BeatClass(t=t, decided=t, label=labels[i]))
    list(summariser.watch(more))
    return summariser.summary(duration or t)


def episode(label, t, end):
    return Episode(t=t, end=end, decided=t, closed=end, label=label, confidence=1, evidence="")


def test_rate_and_variability_follow_their_definitions():
    rr = np.random.default_rng(0).uniform(0.7, 0.9, 200)
    found = summary(rr.tolist())
    assert found["mean_hr_bpm"] == pytest.approx(60 / rr.mean(), abs=0.01)
    assert found["hrv"]["all"]["sdnn_ms"] == pytest.approx(1000 * rr.std(ddof=1), abs=0.01)
    assert found["hrv"]["all"]["rmssd_ms"] == pytest.approx(1000 * np.mean(np.diff(rr) ** 2) ** 0.5, abs=0.01)
    assert found["hrv"]["all"]["pnn50"] == pytest.approx(
        100 * np.sum(abs(np.diff(rr)) > 0.05) / 200, abs=0.01
    )


def test_no_difference_spans_a_gap_or_a_premature_beat():
    assert summary([1.0] * 10 + [None] + [0.5] * 10)["hrv"]["all"]["rmssd_ms"] == 0
    found = summary([1.0] * 5 + [0.6, 1.4] + [1.0] * 5, "NNNNNVNNNNNN")
    assert found["hrv"]["normal"]["sdnn_ms"] == 0 < found["hrv"]["all"]["sdnn_ms"]
    assert found["hrv"]["left_out"]["intervals"] == found["hrv"]["left_out"]["reasons"]["beat_class"] == 2
    assert (found["classes"]["N"], found["classes"]["V"]) == (11, 1)


def test_a_few_stray_beats_are_no_heart_rate():
    found = summary([None, 0.8, 0.7], duration=60)
    assert (found["mean_hr_bpm"], found["hrv"], found["status"]) == (None, None, "no usable signal")
    assert summary([], more=[episode("vf", 0, 60)], duration=60)["status"] == "no heartbeat"
    assert summary([], duration=60, signal=Signal(2000, (Channel("a", "pcg"),)))["verdict"] == "unsure"


def test_apnea_is_counted_by_the_hour():
    assert summary([1.0] * 7200, more=[episode("apnea", 60, 660)])["apnea_minutes_per_hour"] == 5
    assert summary([1.0] * 60)["apnea_minutes_per_hour"] is None


@pytest.mark.parametrize(
    ("doubled_s", "steady", "told"), [(60, True, True), (60, False, False), (12, True, False)]
)
def test_an_ecg_that_disagrees_with_a_steady_pulse_for_long_is_doubted(doubled_s, steady, told):
    waves = [PulseArrival(t=t + 0.3, decided=t + 0.5, sensor="clip", steady=steady) for t in range(120)]
    found = summary([0.5] * 2 * doubled_s + [1.0] * (120 - doubled_s), more=waves).get("pulse_disagrees")
    assert found == ({"seconds": 60, "ecg_bpm": 120, "pulse_bpm": 60} if told else None)


def test_intervals_from_the_pulse_are_counted_apart_from_ectopic_ones():
    times = map(float, range(31, 36))
    carried = [Beat(t=t, decided=t, rr=None if t == 31 else 1.0, sensor="clip") for t in times]
    more = [*carried, *(BeatClass(t=beat.t, decided=beat.t, label="Q") for beat in carried)]
    left_out = summary([1.0] * 30, "N" * 10 + "V" + "N" * 19, more, 36)["hrv"]["left_out"]
    assert (left_out["intervals"], left_out["from_pulse"]) == (6, 4)
