"""The forecaster and the features stage, behind the real filter and detector."""

import numpy as np
import pytest
import wfdb

from cardiobus.bus.state import freeze
from cardiobus.errors import CardiobusError
from cardiobus.heart.events import Beat, Forecast, Gap, Hrv, Interval, PWave, Waves
from cardiobus.heart.signal import RR_TICKS, Channel, Chunk, Signal
from cardiobus.heart.simulator.patient import Patient
from cardiobus.offline.pipeline import Pipeline
from cardiobus.runtime.stage import Step
from cardiobus.services import features, forecaster
from support import data
from support.stages import assert_keeps_the_contract, events_of

ONLY = ["filter", "detector", "forecaster", "features"]


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


def simulated(rhythm, seconds=20, gain=1, **options):
    patient = Patient(rhythm, **options)
    return events_of(patient.signal, gain * patient.samples(0, int(seconds * patient.signal.rate)), only=ONLY)


def median(events, field):
    return np.median([getattr(e, field) for e in events if getattr(e, field) is not None])


def test_the_contract_through_the_tour_and_a_gap():
    patient = Patient(rate=250.3)
    samples = patient.samples(0, 33_000)
    samples[17_000:17_600] = np.nan
    events = assert_keeps_the_contract(patient.signal, samples, only=ONLY)
    beats, (gap,) = of(Beat, events), of(Gap, events)
    assert [e.t for e in of(Waves, events)] == [beat.t for beat in beats]
    assert [(e.t, e.decided) for e in of(PWave, events)] == [(beat.t, beat.decided) for beat in beats]
    assert [(e.t, e.decided) for e in of(Forecast, events)] == [(beat.t, beat.decided) for beat in beats[1:]]
    assert {e.window_s for e in of(Hrv, events)} == {10, 60}
    assert not [e for e in of(Hrv, events) if e.t < gap.end and e.end > gap.t]


def test_the_contract_on_intervals_that_stop():
    times = [round(beat.t, 3) for beat in Patient("pvc").beats(75)]
    given = [Interval(t=t, decided=t, rr=t - before) for before, t in zip(times, times[1:], strict=False)]
    events = assert_keeps_the_contract(Signal(RR_TICKS), np.empty((90_000, 0)), given, only=ONLY)
    last = of(Hrv, events)[-1]
    assert (last.t, last.end) == (70, times[-1]) and last.decided <= 84
    assert of(Forecast, events) and not of(Waves, events)


@pytest.mark.parametrize(("rate", "gain"), [(130.6, 1), (360, -1), (500, 1e-3), (2000, 1000)])
def test_waves_at_any_rate_unit_and_polarity(rate, gain):
    waves = of(Waves, simulated("sinus", rate=rate, gain=gain))
    assert np.mean([e.p_on is not None for e in waves]) > 0.9
    assert median(waves, "pr_ms") == pytest.approx(150, abs=20)
    assert median(waves, "qrs_ms") == pytest.approx(92, abs=15)
    assert median(waves, "qtc_ms") == pytest.approx(410, abs=25)
    assert abs(median(waves, "st_level") / gain) < 0.08


def test_an_st_elevation_is_measured():
    patient = Patient("sinus")
    samples = patient.samples(0, 10_000)
    for beat in patient.beats(19):
        samples[round((beat.t + 0.02) * 500) : round((beat.t + 0.25) * 500)] += 0.2
    raised = median(of(Waves, events_of(patient.signal, samples, only=ONLY)), "st_level")
    assert raised - median(of(Waves, simulated("sinus")), "st_level") == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize("rhythm", ["af", "flutter", "vt"])
def test_no_p_wave_without_the_sinus_node(rhythm):
    assert np.mean([e.duration_ms > 0 for e in of(PWave, simulated(rhythm))]) < 0.15


def test_the_papers_count_tells_sinus_rhythm_from_af():
    sinus, af = (median(of(PWave, simulated(rhythm)), "counted_ms") for rhythm in ("sinus", "af"))
    assert 30 < sinus < 110 and af < 10


def test_the_last_beat_of_a_strip_has_what_can_be_seen():
    last = of(Waves, simulated("sinus", Patient("sinus").beats(6)[-1].t + 0.2))[-1]
    assert last.p_on < last.qrs_on < last.t < last.qrs_off and last.t_off is None


def real(name, seconds):
    record = wfdb.rdrecord(str(data(f"{name}.hea").with_suffix("")), channels=[0], sampto=seconds * 360)
    return of(Waves, events_of(Signal(360.0, (Channel("MLII"),)), record.p_signal, only=ONLY))


def test_real_records_that_were_not_trained_on():
    assert np.mean([e.p_on is not None for e in real("mitdb/101", 60)]) > 0.95
    assert np.mean([e.p_on is not None for e in real("mitdb/201", 60)]) < 0.1  # AF
    assert median(real("mitdb/109", 60), "qrs_ms") > 130  # left bundle branch block
    assert median(real("mitdb/115", 60), "qrs_ms") < 100


def test_a_beat_told_very_late_or_in_lost_signal_has_no_waves():
    patient = Patient("sinus")
    stage, samples = features.Features(patient.signal, features.Settings()), patient.samples(0, 5000)
    samples[4000:] = np.nan
    beats = [Beat(t=0.5, decided=6.0, lead=7), Beat(t=9.0, decided=9.1)]
    events = stage.step(Step(0, 5000, beats, filtered=samples)).events
    assert of(Waves, events) == [Waves(t=0.5, decided=6.0), Waves(t=9.0, decided=9.62)]


def test_a_newcomer_joins_under_way_and_stays_small():
    patient = Patient("sinus", 1000)
    pipeline = Pipeline(patient.signal, only=ONLY, start=1_234_567)
    events = pipeline.push(Chunk(patient.samples(1_234_567, 1_600_000)))
    assert min(e.t for e in of(Hrv, events)) == 1234.567
    assert len(freeze(pipeline.stages["features"])) < 40_000


@pytest.mark.parametrize("algorithm", ["average", "regression"])
def test_the_forecast_looks_back_as_far_as_it_is_told(algorithm):
    stage = forecaster.Forecaster(Signal(RR_TICKS), forecaster.Settings(algorithm=algorithm, intervals=2))
    beats = [Beat(t=t, decided=t, rr=rr) for t, rr in [(2, 2), (3, 1), (4, 1), (9, None)]]
    assert [e.next for e in stage.step(Step(0, 10_000, beats)).events[-2:]] == [5, 10]


def test_an_unknown_forecast_is_refused():
    with pytest.raises(CardiobusError, match="Choose one of: default, adaptive, average, regression"):
        forecaster.Forecaster(Signal(RR_TICKS), forecaster.Settings(algorithm="oracle"))
