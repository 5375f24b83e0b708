"""Breaths from a belt and from the ECG, and what the HRV table makes of them."""

import numpy as np
import pytest

import cardiobus
from cardiobus.heart.signal import Channel, Signal
from cardiobus.heart.simulator.patient import Patient
from support import data
from support.stages import assert_keeps_the_contract, events_of

BELT = Signal(50, (Channel("belt", "resp", ""),))
T = np.arange(120 * 50) / 50
NOISE = np.random.default_rng(0).standard_normal(len(T))


def breaths(samples):
    return [event for event in events_of(BELT, samples[:, None]) if event.type == "breath"]


@pytest.mark.parametrize("per_minute", [5, 15, 40])
def test_each_breath_is_found_at_its_top_through_a_heartbeat(per_minute):
    found = breaths(900 + np.cos(2 * np.pi * T * per_minute / 60) + 0.2 * np.sin(7.5 * T) + 0.02 * NOISE)
    found, period = [breath for breath in found if 20.5 < breath.t < 115], 60 / per_minute
    assert [breath.t for breath in found] == pytest.approx(
        np.arange(20.5 // period + 1, 115 / period) * period, abs=0.4
    )
    assert found[-1].per_minute == pytest.approx(per_minute, rel=0.03) and not found[-1].estimated


def test_noise_and_a_held_breath_are_no_breaths():
    assert breaths(NOISE) == breaths(np.zeros(len(T))) == []
    held = np.where((T < 41) | (T > 81), np.cos(np.pi * T / 2), 0) + 0.1 * np.sin(7.5 * T) + 0.01 * NOISE
    assert [breath.t for breath in breaths(held) if 43 < breath.t < 80] == []


@pytest.mark.parametrize("beside", [["breathing"], []])
def test_no_interval_spans_a_loss_whatever_the_blocks(beside):
    patient = Patient("sinus", 130, beside=beside)
    samples = patient.samples(0, 50 * 130).copy()
    samples[21 * 130 : 28 * 130] = np.nan
    found = [event for event in assert_keeps_the_contract(patient.signal, samples) if event.type == "breath"]
    assert max(breath.interval or 0 for breath in found) < 5.5 and found[-1].rsa_ms
    assert {breath.estimated for breath in found} == {not beside}


@pytest.mark.parametrize(
    ("word", "source"), [("sim:sinus,breathing", "belt"), ("sim:sinus", "ECG (estimated)")]
)
def test_the_hrv_table_has_the_rate_and_the_sinus_arrhythmia(word, source):
    found = cardiobus.analyze(word)
    (row,) = found.hrv_rows("whole")
    assert row["breathing_from"] == source and row["breaths_per_minute"] == pytest.approx(15, abs=1)
    assert 35 < row["rsa_ms"] < 70  # The simulated intervals swing by 49 ms.
    assert {breath.estimated for breath in found.of("breath")} == {source != "belt"}


def test_a_real_belt_gives_the_annotated_breaths():
    marked = np.loadtxt(data("bidmc/bidmc_09.breaths"))
    found = cardiobus.analyze(data("bidmc/bidmc_09.hea"), channel="RESP").of("breath")
    distances = [np.abs(marked - breath.t).min() for breath in found]
    assert len(found) == pytest.approx(len(marked), abs=2) and np.percentile(distances, 95) < 0.5
