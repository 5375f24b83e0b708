from itertools import islice

import numpy as np
import pytest

from cardiobus.heart.simulator.patient import LAP_S, RHYTHMS, Patient
from cardiobus.heart.simulator.sounds import centres


def intervals(patient, until, since=0):
    return np.diff([beat.t for beat in patient.beats(until, since)])


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_block_size_and_start_change_nothing(rhythm):
    options = {"rate": 999.5, "heart_sounds": "murmur", "seed": 4}
    whole = Patient(rhythm, **options).samples(110_000, 130_000)
    chunks = islice(Patient(rhythm, **options).chunks(37, start=115_001), 300)
    pieces = np.concatenate([chunk.samples for chunk in chunks])
    assert np.isfinite(whole).all() and whole.dtype == np.float32
    np.testing.assert_array_equal(pieces, whole[5001 : 5001 + len(pieces)])


def test_seeds_differ():
    assert not np.array_equal(Patient(seed=1).samples(0, 999), Patient(seed=2).samples(0, 999))


@pytest.mark.parametrize("lap", [0, 1, 250_000])
def test_the_tour_loops_for_ever_with_peaks_where_it_says(lap):
    patient, start = Patient(), lap * LAP_S
    seen = dict.fromkeys(patient.rhythm_at(start + t) for t in range(120))
    assert list(seen) == ["sinus", "pac", "pvc", "af", "flutter", "vf"]
    beats = patient.beats(start + LAP_S, start)
    assert {beat.label for beat in beats} == set("NSV")
    for beat in beats:
        peak = round(beat.t * 500)
        assert abs(patient.samples(peak - 50, peak + 50).argmax() - 50) <= 2


@pytest.mark.parametrize("bpm", [25, 60, 190, 300])
def test_the_heart_rate_is_as_set_with_no_seam_between_laps(bpm):
    rr = intervals(Patient("sinus", bpm=bpm), 400)
    assert 60 / rr.mean() == pytest.approx(bpm, rel=0.02)
    assert np.abs(rr / rr.mean() - 1).max() < 0.09


def test_rhythms_have_their_timing():
    assert intervals(Patient("af"), 100).std() > 0.1
    assert intervals(Patient("flutter"), 100).std() < 0.005
    assert intervals(Patient("pause"), 100).max() > 3
    assert "".join(beat.label for beat in Patient("bigeminy").beats(10)) == "NV" * 6
    assert Patient("vf").beats(100) == Patient("asystole").beats(120, 11) == []
    assert not Patient("lead-off").samples(0, 999).any()


def test_a_murmur_fills_systole():
    def systole(heart_sounds):
        patient = Patient("sinus", heart_sounds=heart_sounds, ecg=False)
        s1, s2 = centres(patient.beats(5)[2])
        return patient.samples(round((s1 + 0.08) * 2000), round((s2 - 0.06) * 2000)).std()

    assert systole("murmur") > 8 * systole("normal")
    assert Patient(heart_sounds="normal").signal.kind == "ecg+pcg"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rhythm": "waltz"}, "Choose one of"),
        ({"rhythm": []}, "at least one"),
        ({"rhythm": [("sinus", 0)]}, "length"),
        ({"rate": float("nan")}, "sampling rate"),
        ({"rate": 100, "heart_sounds": "normal"}, "from 500"),
        ({"bpm": 0}, "heart rate"),
        ({"seed": -1}, "seed"),
        ({"ecg": False}, "needs an ECG"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        Patient(**options)
