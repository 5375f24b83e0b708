"""The default detector on the cases that trip detectors."""

import numpy as np
import pytest

from cardiobus import detect_beats, read
from support import data
from support.beats import detected, drawn, errors, simulated, times_of

NONE = ([], [])


def mistakes(samples, true, rate=360.0):
    return errors(true, detect_beats(samples, rate) / rate)


@pytest.mark.parametrize("rate", [100, 130.6, 250, 499.31, 2000, 8000])
def test_any_rate(rate):
    samples, true = simulated("pvc", 20, rate)
    assert mistakes(samples, true, rate) == NONE


@pytest.mark.parametrize("rate", [130.6, 360, 1000])
def test_peaks_are_placed_finely_even_between_samples(rate):
    samples, true = drawn(71, rate=rate)
    assert np.abs(times_of(detected(samples, rate)) - true).max() < 0.003


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (-1, 0), (1e6, 0), (200, 1024), (-1e3, 8e6)])
def test_any_unit_offset_and_polarity(gain, offset):
    samples, _ = simulated("pvc")
    assert np.abs(detect_beats(gain * samples + offset, 360) - detect_beats(samples, 360)).max() <= 1


@pytest.mark.parametrize("bpm", [25, 40, 120, 200, 250, 300])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_any_heart_rate(bpm, noise):
    assert mistakes(*drawn(bpm, noise=noise)) == NONE


@pytest.mark.parametrize("rhythm", ["bigeminy", "paced", "af", "flutter", "vt", "pac", "pause", "asystole"])
def test_any_rhythm(rhythm):
    assert mistakes(*simulated(rhythm, 60)) == NONE


@pytest.mark.parametrize("height", [1.2, 2, -1.5])
def test_t_taller_than_r(height):
    assert mistakes(*drawn(t_height=height)) == NONE


@pytest.mark.parametrize("seed", range(4))
def test_a_strip_of_five_seconds(seed):
    assert mistakes(*simulated(seconds=5, seed=seed)) == NONE


def test_a_flat_lead_in():
    samples, true = simulated()
    assert mistakes(np.r_[np.zeros(45 * 360), samples], true + 45) == NONE


def test_ten_seconds_of_nan():
    samples, true = drawn(seconds=40)
    samples[10 * 360 : 20 * 360] = np.nan
    assert mistakes(samples, true[(true < 10) | (true > 20)]) == NONE
    assert mistakes(np.ma.masked_invalid(samples), true[(true < 10) | (true > 20)]) == NONE


@pytest.mark.parametrize("gain", [10, 0.1])
def test_a_tenfold_change_of_amplitude(gain):
    samples, true = drawn(seconds=40)
    samples[20 * 360 :] *= gain
    assert mistakes(samples, true) == NONE


@pytest.mark.parametrize("length", [1, 20, 100])
def test_one_huge_artefact_costs_only_its_own_moment(length):
    samples, true = drawn(seconds=40)
    samples[20 * 360 :][:length] += 100
    missed, false = mistakes(samples, true)
    assert len(missed + false) <= 2 and all(19.9 < t < 20.6 for t in missed + false)


def test_beats_of_a_new_shape_after_fibrillation_are_not_locked_out():
    assert mistakes(*simulated([("sinus", 10), ("vf", 20), ("paced", 20)], 50))[0] == []


@pytest.mark.parametrize("samples", [[], [1.0], [np.nan] * 500, np.zeros((0, 2)), np.arange(7)])
def test_next_to_nothing_gives_no_beats(samples):
    beats = detect_beats(samples, 360)
    assert beats.shape == (0,) and beats.dtype == np.int64


def test_it_is_the_detector_of_the_stages_and_leaves_its_input_alone():
    samples, _ = simulated("tour", 120)
    for leads in (samples.astype(np.float32), np.c_[np.zeros(len(samples)), samples]):
        leads.flags.writeable = False
        assert np.array_equal(detect_beats(leads, 360), np.rint(times_of(detected(leads)) * 360))


@pytest.mark.parametrize(
    ("samples", "rate", "words"),
    [
        (np.zeros(9), 0, "samples a second"),
        (np.zeros(9), np.nan, "samples a second"),
        (["a"], 360, "real numbers"),
        (np.zeros((2, 2, 2)), 360, "real numbers"),
        (np.zeros((2, 3600)), 360, "Transpose"),
    ],
)
def test_what_is_no_ecg_is_refused(samples, rate, words):
    with pytest.raises(ValueError, match=words):
        detect_beats(samples, rate)


def test_the_beats_of_a_fast_heart_lie_on_the_complex_and_not_on_its_tall_t_wave():
    record = read(data("qtdb/sel16795.hea"), channel=0)
    samples = record.samples[: 60 * 250]
    slow, fast = detect_beats(samples, 250), detect_beats(samples, 1045)
    assert fast[-40:] == pytest.approx(slow[-40:], abs=12)
