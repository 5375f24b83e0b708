import numpy as np
import pytest
import wfdb

from cardiobus.heart.beat_table import BeatTable, JudgedIntervals
from cardiobus.heart.events import Beat, Gap, Hrv, Interval
from cardiobus.heart.hrv import geometric, nonlinear
from cardiobus.heart.hrv.normal import REASONS, NormalIntervals
from cardiobus.heart.hrv.standard import density, standard_measures
from cardiobus.heart.hrv.surprisal import surprise
from cardiobus.heart.hrv.windows import HrvWindows
from cardiobus.heart.signal import RR_TICKS, Chunk, Signal
from cardiobus.heart.simulator.patient import Patient
from cardiobus.heart.summary import Summariser
from cardiobus.offline.pipeline import Pipeline
from support import data
from support.stages import assert_keeps_the_contract


def windows(times, length, variability=None):
    variability, times = variability or HrvWindows(), np.asarray(times).tolist()
    stream = [Beat(t=t, decided=t, rr=t - before) for before, t in zip(times, times[1:], strict=False)]
    events = [event for beat in stream for event in variability.push(beat)]
    return [event for event in events if event.window_s == length]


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


def intervals_of(times):
    times = np.round(times, 3).tolist()
    return [Interval(t=t, decided=t, rr=t - before) for before, t in zip(times, times[1:], strict=False)]


def staged(times, length):
    """The last window of each kind that the stages give for these beats, and their summary."""
    summariser = Summariser(Signal(RR_TICKS))
    chunk = Chunk(np.empty((round(times[-1] * RR_TICKS) + 1, 0), np.float32), intervals_of(times))
    events = list(summariser.watch(Pipeline(Signal(RR_TICKS)).run([chunk])))
    last = {e.beats: e for e in events if isinstance(e, Hrv) and e.window_s == length}
    return last, summariser.summary(times[-1])["hrv"]


@pytest.mark.parametrize("rhythm", ["pac", "pvc"])
def test_premature_beats_count_among_all_but_not_among_normal(rhythm):
    last, _ = staged(simulated(rhythm, 100), 60)
    assert last["all"].rmssd_ms > 150
    assert last["normal"].rmssd_ms < 35


def test_bigeminy_has_no_normal_interval():
    window = staged(simulated("bigeminy", 105), 60)[0]["normal"]
    assert (window.intervals, window.rmssd_ms) == (0, None) and window.left_out > 50


def test_five_minutes_get_their_window_and_it_is_the_summary():
    last, summary = staged(simulated("pvc", 300), 300)
    for beats in ("all", "normal"):
        for key in ("intervals", "rmssd_ms", "sdnn_ms", "pnn50"):
            assert getattr(last[beats], key) == pytest.approx(summary[beats][key], abs=0.005)
    assert last["normal"].left_out == summary["left_out"]["intervals"] > 0
    assert last["all"].lf_ms2 > 0


def test_normal_windows_are_the_same_for_any_block_size():
    """With a gap, a silence, and an end."""
    parts = [simulated("pac", 45), simulated("sinus", 75, 47), simulated("pvc", 119.9, 100)]
    given = [interval for part in parts for interval in intervals_of(part)]
    events = assert_keeps_the_contract(Signal(RR_TICKS), np.empty((120_000, 0)), given)
    starts = {
        beats: [e.t for e in events if isinstance(e, Hrv) and e.beats == beats] for beats in ("all", "normal")
    }
    assert starts["normal"] == starts["all"] and len(starts["all"]) > 10


def real_times():
    notes = wfdb.rdann(str(data("mitdb/115.hea").with_suffix("")), "atr")
    return notes.sample[np.array(notes.symbol) == "N"] / 360


def judged(times):
    table = BeatTable(has_ecg=False)
    for before, t in zip(times, times[1:], strict=False):
        table.add(Beat(t=t, decided=t, rr=t - before))
    return table.intervals()


@pytest.mark.parametrize("fault", ["missed", "extra", "early"])
def test_timing_alone_finds_bad_beats_among_real_ones(fault):
    times = real_times()
    places = np.arange(30, len(times) - 5, 40)
    before = times[places] - times[places - 1]
    spoilt = {
        "missed": np.delete(times, places),
        "extra": np.sort(
            [*times, *(times[places] - np.random.default_rng(0).uniform(0.25, 0.75, len(places)) * before)]
        ),
        "early": np.sort([*np.delete(times, places), *(times[places] - 0.35 * before)]),
    }[fault]
    clean, found = judged(times), judged(spoilt)
    assert clean.left_out(1800)["percent"] < 1
    reason = {"missed": "long", "extra": "extra", "early": "premature"}[fault]
    assert (found.status == REASONS.index(reason)).sum() >= 0.9 * len(places)
    assert standard_measures(found)["rmssd_ms"] == pytest.approx(
        standard_measures(clean)["rmssd_ms"], rel=0.05
    )


@pytest.mark.parametrize(("times", "reason"), [(1.8, "normal"), (1.97, "long"), (2.15, "long")])
def test_with_an_ecg_an_interval_that_could_hide_a_beat_is_left_out(times, reason):
    judge, lengths = NormalIntervals(has_ecg=True), [0.9] * 20 + [0.9 * times] + [0.9] * 5
    found = [
        each for t, rr in zip(np.cumsum(lengths), lengths, strict=True) for each in judge.push(t, rr, "N")
    ]
    assert [REASONS[status] for *_, status in found[19:22]] == ["normal", reason, "normal"]


@pytest.fixture(scope="module")
def five_minutes():
    """The peaks in ms, their intervals, and our measures of them all."""
    peaks = np.round(1000 * real_times()).astype(int)
    peaks = peaks[peaks < 310_000]
    rr = np.diff(peaks).astype(float)
    return peaks, rr, standard_measures(JudgedIntervals(peaks[1:] / 1000, rr, np.zeros(len(rr), np.uint8)))


@pytest.mark.filterwarnings("ignore")
def test_the_nonlinear_measures_agree_with_neurokit(five_minutes):
    import neurokit2 as nk

    peaks, rr, ours = five_minutes
    options = {"dimension": 2, "tolerance": 0.2 * rr.std(ddof=1)}
    assert ours["sampen"] == pytest.approx(nk.entropy_sample(rr, **options)[0])
    assert ours["apen"] == pytest.approx(nk.entropy_approximate(rr, **options)[0])
    for key, scales in (("dfa_alpha1", nonlinear.SHORT_SCALES), ("dfa_alpha2", nonlinear.LONG_SCALES)):
        assert ours[key] == pytest.approx(nk.fractal_dfa(rr, scale=np.array(scales))[0], abs=0.01)
    assert ours["triangular_index"] == pytest.approx(nk.hrv_time(peaks, 1000).HRV_HTI[0])


def test_the_spectrum_agrees_with_scipy(five_minutes):
    from scipy.interpolate import CubicSpline
    from scipy.signal import welch

    peaks, rr, ours = five_minutes
    ends = peaks[1:] / 1000
    series = CubicSpline(ends, rr, bc_type="natural")(np.arange(ends[0], ends[-1], 0.5))
    hz, theirs = welch(series, 2, nperseg=len(series) // 5 * 2)
    our_hz, our_density = density(JudgedIntervals(ends, rr, np.zeros(len(rr), np.uint8)))
    powers = {}
    for name, (low, high) in {"vlf": (0.0033, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}.items():
        fine = np.linspace(low, high, 2000)
        powers[name] = (high - low) * theirs[np.round(fine / hz[1]).astype(int)].mean()
        inside = (hz >= low) & (hz < high)
        assert ours[f"{name}_ms2"] == pytest.approx(powers[name], rel=0.01)
        assert ours[f"{name}_peak_hz"] == pytest.approx(hz[inside][theirs[inside].argmax()], abs=1e-3)
    assert ours["total_ms2"] == pytest.approx(sum(powers.values()), rel=0.01)
    assert ours["lf_hf"] == pytest.approx(powers["lf"] / powers["hf"], rel=0.01)
    assert [ours["lf_nu"], 100 - ours["hf_nu"]] == pytest.approx([100 / (1 + 1 / ours["lf_hf"])] * 2)
    assert our_density[1:].sum() == pytest.approx(theirs[1 : len(our_hz)].sum(), rel=0.01)


def test_tinn_and_the_stress_index_of_a_known_histogram():
    heights = [*range(1, 11), *np.arange(9.5, 0, -0.5)]  # Flanks of 10 and 20 bins.
    rr = np.repeat(700 + geometric.BIN_MS * np.arange(len(heights)), (2 * np.array(heights)).astype(int))
    assert geometric.tinn(rr) == 30 * geometric.BIN_MS
    assert geometric.stress_index(np.array([700.0, *[800] * 8, 900])) ** 2 == pytest.approx(
        80 / (2 * 0.8 * 0.2)
    )


def test_the_total_entropy_sums_each_window():
    rr = np.resize([1000 - 38.7 / 2, 1000 + 38.7 / 2], 59)
    ours = standard_measures(JudgedIntervals(0.5 + np.cumsum(rr) / 1000, rr, np.zeros(59, np.uint8)))
    assert ours["mean_surprisal_bits"] == pytest.approx(6.382, abs=1e-3)
    assert ours["shannon_entropy_bits"] == pytest.approx(6 * 6.382 * 2**-6.382, rel=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [0, 1, 2, 400])
def test_no_beats_or_a_metronome_break_no_measure(count):
    ours = standard_measures(judged(np.arange(count + 1.0)))
    assert np.isnan([ours["lf_hf"], ours["dfa_alpha1"], ours["stress_index"]]).all()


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
