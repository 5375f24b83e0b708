import msgspec
import numpy as np
import pytest
import wfdb

from cardiobus.bus.state import freeze
from cardiobus.heart.events import Beat, Onset, in_order
from cardiobus.heart.signal import Channel, Chunk, Signal
from cardiobus.heart.simulator.patient import Patient
from cardiobus.offline.pipeline import Pipeline
from cardiobus.runtime.stage import Step
from cardiobus.services.classifier import Classifier, Settings
from support import data
from support.rhythms import STAGES, assert_paired, classes, classified, episodes, named, simulate, strap
from support.stages import assert_keeps_the_contract

SCENES = (("pvc", 12), ("af", 25), ("vf", 10), ("asystole", 8), ("lead-off", 6), ("sinus", 9))


@pytest.mark.parametrize(("algorithm", "rate"), [("default", 360), ("default", 128.5), ("patel", 1000)])
def test_blocks_and_checkpoints_change_nothing(algorithm, rate):
    signal, samples = simulate(*SCENES, rate=rate)
    samples[round(8 * rate) : round(8.5 * rate)] = np.nan
    settings = {"classifier": Settings(algorithm=algorithm)}
    events = assert_keeps_the_contract(signal, samples, settings=settings, only=STAGES)
    assert_paired(events)
    assert {"af", "vf", "asystole", "noise"} <= set(named(events))
    assert [event.t for event in classes(events)] == [event.t for event in events if isinstance(event, Beat)]


def test_intervals_keep_the_contract_too():
    beats = Patient([("af", 40), ("brady", 40)]).beats(80)
    events = assert_keeps_the_contract(*strap(np.diff([beat.t for beat in beats])), only=STAGES)
    assert named(events) == ["af", "brady"]


def test_the_state_stays_small():
    signal, samples = simulate(("pvc", 100), rate=1000)
    pipeline = Pipeline(signal, only=STAGES)
    pipeline.push(Chunk(samples))
    assert len(freeze(pipeline.stages["classifier"])) < 60_000


def steps_of(signal, samples):
    """What the classifier is given, second by second."""
    pipeline, steps = Pipeline(signal, only=STAGES), []
    stage = pipeline.stages["classifier"]
    stage.step = lambda step: steps.append(step) or Classifier.step(stage, step)
    for block in np.split(samples, len(samples) // int(signal.rate)):
        pipeline.push(Chunk(block))
    return steps


def run(stage, steps):
    return [event for step in steps for event in stage.step(step).events]


@pytest.mark.parametrize("second", [5, 33, 45, 54])
def test_a_swap_loses_and_doubles_nothing(second):
    signal, samples = simulate(*SCENES, rate=250)
    steps, undisturbed = steps_of(signal, samples), Classifier(signal, Settings())
    expected = run(undisturbed, steps) + undisturbed.finish()
    old, new = (
        Classifier(signal, Settings()),
        Classifier(signal, Settings(algorithm="patel", apnea="hilbert")),
    )
    events = run(old, steps[:second])
    events += new.take_over(old, run(new, steps[max(second - 30, 0) : second]))
    events += run(new, steps[second:]) + new.finish()
    assert_paired(events)
    assert episodes(events, "af", "vf", "asystole", "noise") == episodes(expected)
    assert [event.t for event in classes(events)] == [event.t for event in classes(expected)]


def test_the_episodes_of_a_failed_stage_are_closed_by_its_successor():
    signal, samples = simulate(("af", 60), rate=250)
    steps, old, new = (
        steps_of(signal, samples),
        Classifier(signal, Settings()),
        Classifier(signal, Settings()),
    )
    events = run(old, steps[:30])
    with pytest.raises(ValueError):
        old.step(Step(steps[30].start, steps[30].stop, filtered=np.zeros((250, 2), np.float32)))
    events += new.take_over(old, []) + run(new, steps[31:]) + new.finish()
    assert_paired(events)
    assert named(events) == ["af", "af"]


def test_a_newcomer_dates_nothing_before_it_joined():
    signal, samples = simulate(("af", 60), rate=250)
    stage = Classifier(signal, Settings())
    (onset,) = [event for event in run(stage, steps_of(signal, samples)[25:]) if isinstance(event, Onset)]
    assert onset.label == "af" and 25 <= onset.t < 30


def test_limits_that_cross_are_refused():
    with pytest.raises(msgspec.ValidationError, match="brady_bpm must be below tachy_bpm"):
        msgspec.convert({"brady_bpm": 90, "tachy_bpm": 80}, Settings)


def test_patel_tells_atrial_from_ventricular_beats():
    for rhythm, label in (("pac", "S"), ("pvc", "V")):
        said = [event.label for event in classes(classified(*simulate((rhythm, 120)), algorithm="patel"))]
        true = [beat.label for beat in Patient([(rhythm, 120)]).beats(120)]
        assert said.count(label) == pytest.approx(true.count(label), rel=0.2)
        assert said.count("N") == pytest.approx(true.count("N"), abs=2)


def record(name, start, stop):
    read = wfdb.rdrecord(str(data(f"{name}.hea").with_suffix("")), channels=[0])
    return Signal(read.fs, (Channel("ECG"),)), read.p_signal[round(start * read.fs) : round(stop * read.fs)]


@pytest.mark.parametrize(
    ("name", "symbol", "label", "share"), [("119", "V", "V", 0.99), ("220", "A", "S", 0.85)]
)
def test_real_premature_beats(name, symbol, label, share):
    marks = wfdb.rdann(str(data(f"mitdb/{name}.atr").with_suffix("")), "atr")
    true = marks.sample[np.array(marks.symbol) == symbol] / 360
    events = classified(*record(f"mitdb/{name}", 0, 1806))
    said = np.array([event.t for event in classes(events) if event.label == label])
    hits = (np.abs(said[:, None] - true).min(axis=1) < 0.15).sum()
    assert hits >= share * max(len(true), len(said))
    assert not episodes(events, "af", "vf", "asystole")


def test_real_fibrillation_is_raised_within_ten_seconds():
    marks = wfdb.rdann(str(data("vfdb/424.atr").with_suffix("")), "atr")
    start = next(s for s, note in zip(marks.sample, marks.aux_note, strict=True) if "VFIB" in note) / 250
    first, *_ = in_order(episodes(classified(*record("vfdb/424", start - 60, start + 60)), "vf"))
    assert 57 < first.t < first.decided < 70


def test_real_electrode_motion_is_no_emergency():
    assert not episodes(classified(*record("nstdb/118e00", 0, 1806)), "vf", "asystole")
