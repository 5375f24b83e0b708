"""Each design, measured in the rendered audio."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
import soundfile

import cardiobus
from cardiobus.heart.events import Hrv, Onset, PWave
from cardiobus.sound.designs import DESIGNS
from cardiobus.sound.designs.harmony import Harmony, Passage
from cardiobus.sound.designs.progressions import chances
from cardiobus.sound.loudness import loudness
from cardiobus.sound.synth import RATE
from cardiobus.sound.tuning import Tuning
from support import data
from support.listening import cut, heartbeats, mono, onsets, pitch, span_of, stereo

HIGH, LOW = 76, 64


def window(end, rmssd=60.0, bpm=60.0, cdf=1.0, bits=7.0):
    measures = {"rmssd_ms": rmssd, "mean_hr_bpm": bpm, "cdf": cdf, "surprisal_bits": bits}
    return Hrv(t=end - 10, end=end, decided=end, window_s=10, beats="all", intervals=9, **measures)


def chroma(sound):
    """Power by pitch class, from C."""
    hertz, power = np.fft.rfftfreq(len(sound), 1 / RATE), np.abs(np.fft.rfft(sound * np.hanning(len(sound))))
    heard = (hertz > 150) & (hertz < 2000)
    return np.bincount(np.round(69 + 12 * np.log2(hertz[heard] / 440)).astype(int) % 12, power[heard] ** 2)


@pytest.mark.parametrize("error", [0.08, 0.3, 0.7])
@pytest.mark.parametrize("latency", [0.0, 0.09, 2.0])
def test_a_late_beats_shadow_is_high_and_runs_from_the_expected_time_to_the_beat(error, latency):
    sound = mono(heartbeats([1, 2, 3 + error], latency=latency), 3.9)
    assert span_of(sound, HIGH) == pytest.approx((3, 3 + error), abs=0.012)
    assert span_of(sound, LOW) is None


@pytest.mark.parametrize("error", [0.08, 0.3, 0.6])
def test_an_early_beats_shadow_is_an_octave_lower_and_runs_from_the_beat_to_the_expected_time(error):
    sound = mono(heartbeats([1, 2, 3 - error]), 3.3)
    assert span_of(sound, LOW) == pytest.approx((3 - error, 3), abs=0.012)
    assert span_of(sound, HIGH) is None


def test_a_deviation_under_the_threshold_casts_no_shadow_however_late_the_beat_is_found():
    events = heartbeats([1, 2.04, 3.0], latency=0.6)
    assert span_of(mono(events, 3.5), HIGH) is span_of(mono(events, 3.5), LOW) is None
    assert span_of(mono(events, 3.5, threshold=0.02), HIGH) == pytest.approx((2, 2.04), abs=0.012)


def test_a_shadow_has_a_longest_length_and_can_be_inverted_and_transposed():
    sound = mono(heartbeats([1, 2, 6]), 6.5, longest_shadow_s=0.5, invert=True, pitch=-2)
    assert span_of(sound, LOW - 2) == pytest.approx((3, 3.5), abs=0.012)
    assert pitch(cut(sound, 3.1, 3.4)) == pytest.approx(LOW - 2, abs=0.1)


@pytest.mark.parametrize("error", [-0.4, -0.2, 0.2, 0.5])
def test_a_chirp_ends_at_a_pitch_in_proportion_to_the_error(error):
    sound, end = mono(heartbeats([1, 2, 3 + error]), 3.55, design="chirped-pitch"), max(3, 3 + error)
    assert pitch(cut(sound, end - 0.04, end)) - HIGH == pytest.approx(
        24 * error - np.sign(error) / 2, abs=0.3
    )


@pytest.mark.parametrize("design", ["ecgrains", "marimba"])
@pytest.mark.parametrize(("rr", "grains"), [(1.03, 1), (1.07, 2), (0.83, 4), (1.22, 5)])
def test_grains_grow_with_the_error_and_spread_over_the_last_interval(design, rr, grains):
    found = onsets(mono(heartbeats([1, 2, 2 + rr]), 5, design=design), rise=1.3)[2:]
    assert found == pytest.approx(2 + rr + rr * np.arange(grains) / grains, abs=0.003)


@pytest.mark.parametrize(
    ("rr", "length", "method", "midi"),
    [(1, 0, "delineated", 80), (1, 50, "delineated", 71), (1, 130, "delineated", 62),
     (0.5, 50, "delineated", 62), (1, 100, "counted", 75.5)],
)  # fmt: skip
def test_the_p_wave_sets_the_pitch_of_the_grains(rr, length, method, midi):
    p_wave = PWave(t=2, decided=2.09, duration_ms=length, counted_ms=length / 4)
    sound = mono([*heartbeats([2 - rr, 2], expected=rr), p_wave], 2.4, design="ecgrains", p_wave=method)
    assert pitch(cut(sound, 1.98, 2.08)) == pytest.approx(midi, abs=0.2)


def test_the_marimba_plays_c_and_e_in_turn_with_the_partials_of_a_bar():
    sound = mono(heartbeats(range(1, 7)), 7, design="marimba")
    assert [round(pitch(cut(sound, t, t + 0.2))) for t in range(1, 7)] == [72, 76] * 3
    spectrum = np.abs(np.fft.rfft(cut(sound, 1, 1.2), RATE))
    strongest = [low + spectrum[low:high].argmax() for low, high in ((300, 900), (1200, 3000), (3500, 9000))]
    assert np.array(strongest) / strongest[0] == pytest.approx([1, 4, 10], rel=0.02)


def test_the_marimba_takes_a_users_sample(tmp_path):
    struck = np.sin(2 * np.pi * 261.63 * np.arange(8000) / 22050)
    soundfile.write(tmp_path / "c.flac", np.append(np.zeros(3000), 0.1 * struck), 22050)
    sound = mono(heartbeats([1, 2]), 3, design="marimba", sample=str(tmp_path / "c.flac"))
    assert onsets(sound) == pytest.approx([1, 2], abs=0.002)
    assert [round(pitch(cut(sound, t, t + 0.2))) for t in (1, 2)] == [60, 64]


def test_the_roots_heard_in_harmony_follow_the_tables():
    passages, length = 240, 1.5
    starts = 1 + length * np.arange(passages)
    events = heartbeats((starts[:, None] + 0.1 * np.arange(6)).ravel())
    sound = mono(events + [window(t - 0.01, bits=9) for t in starts], starts[-1] + 1, design="harmony")
    triads = [[0, 4, 7], [2, 5, 9], [4, 7, 11], [5, 9, 0], [7, 11, 2], [9, 0, 4], [11, 2, 5]]
    heard = [np.sqrt(chroma(cut(sound, t, t + 0.9))) for t in starts]
    roots = [int(np.argmax([classes[triad].sum() for triad in triads])) for classes in heard]
    for before, row in (
        ({0}, [0.3, 0, 0, 0.3, 0.3, 0.1, 0]),
        ({1, 2, 3, 5}, [0, 0.1, 0, 0, 0.6, 0, 0.3]),
        ({4, 6}, [0.7, 0, 0, 0, 0.25, 0.05, 0]),
    ):
        after = [b for a, b in pairwise(roots) if a in before]
        assert np.bincount(after, minlength=7) / len(after) == pytest.approx(row, abs=0.12)


@pytest.mark.parametrize("root", range(7))
def test_every_row_of_the_tables_is_drawn_with_its_chances(root):
    design = Harmony(Tuning())
    design.passage = Passage(degree=root)
    for rmssd in (10, 16.5, 22.1, 27.6, 38.7, 49.8, 55.5):
        drawn = Counter(design.next_passage(window(10, rmssd)).degree for _ in range(1000))
        assert sum(chances(root, rmssd)) == pytest.approx(1)
        assert [drawn[degree] / 1000 for degree in range(7)] == pytest.approx(chances(root, rmssd), abs=0.05)


def test_harmonys_octave_follows_the_rate():
    def first_pitch(bpm):
        return pitch(cut(mono([window(0.5, bpm=bpm), *heartbeats([1])], 2, design="harmony"), 1, 1.5))

    assert np.diff([first_pitch(bpm) for bpm in (35, 50, 60, 80, 120)]) == pytest.approx([12] * 4, abs=0.5)


def test_harmony_has_three_voices_when_surprised_and_is_sparse_but_never_silent_when_rigid():
    def notes(**measures):
        sound = mono([window(0.5, **measures), *heartbeats(range(1, 40, 2))], 41, design="harmony", seed=1)
        assert len(onsets(sound)) >= 20
        heard = [chroma(cut(sound, t + 0.1, t + 0.3)) for t in range(1, 40, 2)]
        return [np.sum(classes > max(classes.max() / 8, 100)) for classes in heard]

    assert set(notes(bits=8.0)) == {1}
    assert max(notes(bits=8.01)) == 3
    assert 0 < sum(notes(cdf=0.2)) < 9


def test_only_the_rhythm_variant_of_harmony_turns_dissonant_in_af():
    events = [window(0.5, bits=9), Onset(t=0, decided=4, label="af", confidence=1, evidence="")]

    def semitones(design):
        sound = mono(events + heartbeats([1, 3, 5, 7]), 8, design=design)
        heard = [chroma(cut(sound, t, t + 0.4)) for t in (1, 3, 5, 7)]
        return [np.minimum(classes, np.roll(classes, 1)).max() > classes.max() / 4 for classes in heard]

    assert semitones("harmony") == [False] * 4
    assert semitones("harmony-rhythm") == [False, False, True, True]


def test_chance_ignores_variability_and_obeys_the_seed():
    def sound(rmssd, seed):
        return mono([window(0.5, rmssd), *heartbeats(range(1, 9))], 9, design="chance", seed=seed)

    assert np.array_equal(sound(10, seed=1), sound(90, seed=1))
    assert not np.array_equal(sound(10, seed=1), sound(10, seed=2))


def test_calm_is_faint_while_all_is_well_and_grows_with_the_deviation():
    def level(swing, design="calm"):
        return loudness(stereo(heartbeats(np.cumsum(1 + swing * (-1) ** np.arange(12))), 12, design=design))

    steady, breathing, uneven, wild = (level(swing) for swing in (0, 0.07, 0.18, 0.35))
    assert steady == pytest.approx(breathing, abs=0.5)
    assert level(0, "beep") - 15 > steady > -55
    assert steady + 3 < uneven < wild - 3


@pytest.mark.parametrize("shift_mv", [0.15, -0.15])
def test_a_shift_of_the_st_segment_in_a_real_record_moves_the_second_tone(shift_mv):
    record = cardiobus.read(data("mitdb/101.hea"), channel=0)
    trace = record.samples[600 * 360 : 640 * 360, 0].copy()
    for peak in cardiobus.detect_beats(trace, 360):
        plateau = trace[peak + 10 : peak + 100]
        plateau += (peak > 20 * 360) * shift_mv * np.minimum(4 * np.hanning(90), 1)[: len(plateau)]
    found = cardiobus.analyze(trace, rate=360)
    sound, beats = mono(found.events, 41, design="st-segment"), found.table("beats")[5:]
    first, second = (
        np.array([pitch(cut(sound, t + at, t + at + 0.06)) for t in beats.time_s]) for at in (0, 0.15)
    )
    before, after = second[beats.time_s.between(8, 20)], second[beats.time_s.between(28, 39)]
    assert first == pytest.approx(74, abs=0.2) and np.ptp(before) < 1.5
    assert np.median(after) - np.median(before) == pytest.approx(
        40 * shift_mv / beats.r_amplitude.median(), abs=1.5
    )


def test_the_loudness_of_the_standards_test_tone():
    tone = np.sin(2 * np.pi * 997 * np.arange(RATE) / RATE)
    assert loudness(np.column_stack([tone, 0 * tone])) == pytest.approx(-3.01, abs=0.02)


def test_the_designs_are_about_equally_loud():
    events = [window(t, cdf=0.7) for t in range(0, 20, 2)] + heartbeats(0.8 * np.arange(1, 25), expected=0.8)
    levels = [loudness(stereo(events, 20, design=name)) for name in set(DESIGNS) - {"calm", "stethoscope"}]
    assert max(levels) - min(levels) < 3
