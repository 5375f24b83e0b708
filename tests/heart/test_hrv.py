import numpy as np
import pytest
import wfdb

from cardiobus.heart.events import Beat, Gap
from cardiobus.heart.hrv.measures import surprise
from cardiobus.heart.hrv.windows import HrvWindows
from cardiobus.heart.simulator.patient import Patient
from support import data


def windows(times, length, beats="all", variability=None):
    variability, times = variability or HrvWindows(), np.asarray(times).tolist()
    stream = [Beat(t=t, decided=t, rr=t - before) for before, t in zip(times, times[1:], strict=False)]
    events = [event for beat in stream for event in variability.push(beat)]
    return [event for event in events if event.window_s == length and event.beats == beats]


def simulated(rhythm, until, since=0):
    return [beat.t for beat in Patient(rhythm).beats(until, since)]


def real_windows(length):
    """Our windows on a real record, each with the same beats in ms."""
    notes = wfdb.rdann(str(data("mitdb/115.hea").with_suffix("")), "atr")
    peaks = np.round(notes.sample[np.array(notes.symbol) == "N"] / 0.36).astype(int)
    for window in windows(peaks / 1000, length)[1:]:
        first, stop = peaks.searchsorted([1000 * window.t, 1000 * window.end])
        yield window, peaks[first - 1 : stop]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("length", [10, 60, 300])
def test_values_agree_with_neurokit(length):
    import neurokit2

    ours, peaks = next(real_windows(length))
    theirs = neurokit2.hrv_time(peaks, 1000).iloc[0]
    assert ours.intervals == len(peaks) - 1
    assert (60_000 / ours.mean_hr_bpm, ours.rmssd_ms, ours.sdnn_ms, ours.pnn50) == pytest.approx(
        (theirs.HRV_MeanNN, theirs.HRV_RMSSD, theirs.HRV_SDNN, theirs.HRV_pNN50)
    )
    if length == 60:
        theirs = neurokit2.hrv_nonlinear(peaks, 1000).iloc[0]
        assert (ours.sd1_ms, ours.sd2_ms) == pytest.approx((theirs.HRV_SD1, theirs.HRV_SD2))


@pytest.mark.filterwarnings("ignore")
def test_band_powers_agree_with_neurokit_over_a_record():
    """The two cut a window into different segments, so they weigh its parts differently."""
    import neurokit2

    pairs = list(real_windows(300))[::3]
    ours = [(window.lf_ms2, window.hf_ms2) for window, _ in pairs]
    theirs = [
        neurokit2.hrv_frequency(peaks, 1000, normalize=False)[["HRV_LF", "HRV_HF"]] for _, peaks in pairs
    ]
    assert np.mean(ours, axis=0) == pytest.approx(np.mean(theirs, axis=0)[0], rel=0.05)


@pytest.mark.parametrize("length", [60, 300])
def test_two_tones_land_in_their_bands(length):
    times = [0.0]
    while (t := times[-1]) < 320:
        times.append(t + 0.8 + 0.04 * np.sin(2 * np.pi * 0.1 * t) + 0.02 * np.sin(2 * np.pi * 0.27 * t))
    window = windows(times, length)[0]
    assert (window.lf_ms2, window.hf_ms2) == pytest.approx((40**2 / 2, 20**2 / 2), rel=0.07)


def test_the_surprisal_of_the_paper():
    assert surprise(38.7) == pytest.approx((6.382, 0.5), abs=1e-3)
    assert surprise(38.7 + 1.5 * 33.27) == pytest.approx((8.005, 0.933), abs=1e-3)


def test_windows_come_on_their_grid():
    times = simulated("sinus", 365)
    assert [w.end for w in windows(times, 10)] == list(range(10, 361, 10))
    assert [w.t for w in windows(times, 60)] == list(range(0, 301, 10))
    assert [w.end for w in windows(times, 300)] == [300, 330, 360]
    assert windows(times, 10)[0].lf_ms2 is None


@pytest.mark.parametrize("rhythm", ["pac", "pvc"])
def test_premature_beats_count_among_all_but_not_among_normal(rhythm):
    times = simulated(rhythm, 100)
    assert windows(times, 60)[-1].rmssd_ms > 150
    assert windows(times, 60, "normal")[-1].rmssd_ms < 35


def test_bigeminy_has_no_normal_interval():
    window = windows(simulated("bigeminy", 100), 60, "normal")[-1]
    assert (window.intervals, window.rmssd_ms) == (0, None)


def test_no_window_reaches_across_a_gap():
    variability = HrvWindows()
    windows(simulated("sinus", 104), 10, variability=variability)
    before = variability.interrupt(Gap(t=104, end=105, decided=105))
    assert before[0].t == 100 and before[0].end < 104
    assert windows(simulated("sinus", 180, 105), 60, variability=variability)[0].t == 110


def test_a_missing_interval_makes_no_successive_difference():
    variability = HrvWindows()
    for t, rr in [(1, 1.0), (2, 1.0), (3, 1.0), (5, 0.9), (5.9, 0.9)]:
        variability.push(Beat(t=t, decided=t, rr=rr))
    assert variability.cut_short(7)[0].rmssd_ms == 0
