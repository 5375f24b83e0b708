import numpy as np
import pytest
import wfdb

from cardiobus.bus.state import freeze, thaw
from cardiobus.heart.apnea.monitor import ApneaMonitor, minutes_per_hour
from cardiobus.heart.events import Beat, Episode, Gap, Onset
from cardiobus.heart.simulator.patient import Patient
from support import data


def night(name, since=0, until=np.inf):
    stored = np.load(data(f"apnea/{name}.npz"))
    pairs = zip((stored["time_cs"] / 100).tolist(), (stored["rr_cs"] / 100).tolist(), strict=True)
    return [Beat(t=t, decided=t, rr=rr) for t, rr in pairs if since <= t < until], stored["apnea"]


def beats_at(times):
    return [Beat(t=t, decided=t, rr=t - before) for before, t in zip(times, times[1:], strict=False)]


def told(beats, monitor=None):
    monitor = monitor or ApneaMonitor()
    return [event for beat in beats for event in monitor.push(beat)] + monitor.finish(beats[-1].t)


def episodes(events):
    return [event for event in events if isinstance(event, Episode)]


@pytest.mark.parametrize(
    ("name", "method", "least"), [("a19", "default", 0.9), ("c03", "default", 0.98), ("a04", "hilbert", 0.85)]
)
def test_accuracy_on_real_nights(name, method, least):
    beats, truth = night(name)
    events, said = told(beats, ApneaMonitor(method)), np.zeros(len(truth), bool)
    for episode in episodes(events):
        said[round(episode.t / 60) : round(episode.end / 60)] = True
    assert np.mean(said == truth) >= least
    assert minutes_per_hour(episodes(events), beats[-1].t) == pytest.approx(60 * said.mean(), abs=1)
    assert [e.t for e in events[::2]] == [e.t for e in events[1::2]] == [e.t for e in episodes(events)]


def test_an_onset_comes_eight_minutes_late_and_a_checkpoint_changes_nothing():
    beats, _ = night("a19", until=3 * 3600)
    monitor, half = ApneaMonitor(), len(beats) // 2
    events = [event for beat in beats[:half] for event in monitor.push(beat)]
    assert len(freeze(monitor)) < 30_000
    events += told(beats[half:], thaw(freeze(monitor), ["cardiobus"]))
    assert events == told(beats)
    delays = [e.decided - e.t for e in events if isinstance(e, Onset) and e.t > 3600]
    assert delays and max(delays) < 8 * 60 + 3


@pytest.mark.parametrize("rhythm", ["sinus", "af", "bigeminy", "paced", "tour"])
def test_other_rhythms_are_not_apnea(rhythm):
    assert told(beats_at([beat.t for beat in Patient(rhythm).beats(3600)])) == []


def test_half_an_hour_of_a_swinging_heart_is_not_enough_unless_it_is_plain():
    notes = wfdb.rdann(str(data("mitdb/115.hea").with_suffix("")), "atr")
    assert told(beats_at((notes.sample[np.array(notes.symbol) == "N"] / 360).tolist())) == []
    assert episodes(told(night("a01", 7200, 8400)[0]))


def test_no_episode_spans_a_gap():
    beats, _ = night("a01", 7200, 9000)
    monitor = ApneaMonitor()
    events = [event for beat in beats if beat.t < 8410 for event in monitor.push(beat)]
    monitor.interrupt(Gap(t=8410, end=8412, decided=8412))
    events += told([beat for beat in beats if beat.t > 8413], monitor)
    assert any(e.t < 8411 < e.end for e in episodes(told(beats)))
    assert 8400 in [e.end for e in episodes(events)] and 8460 in [e.t for e in episodes(events)]


def test_years_of_silence_cost_nothing():
    assert told(beats_at([0.0, 1.0, 2.0, 1e9, 1e9 + 1])) == []
