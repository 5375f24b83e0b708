import numpy as np
import pytest
import soundfile
from scipy.interpolate import CubicSpline

import support
from cardiobus.heart.auscultation import double_threshold, hilbert
from cardiobus.heart.auscultation.emd import add_spline, decompose

T = np.arange(4000) / 1000
INNER = slice(400, -400)


def tone(hz):
    return np.sin(2 * np.pi * hz * T)


def assert_are_imfs(signal):
    *modes, residue = decompose(signal)
    np.testing.assert_allclose(np.sum([*modes, residue], axis=0), signal, atol=1e-12)
    for mode in modes:
        slopes = np.sign(np.diff(mode))
        extrema, crossings = (
            np.count_nonzero(np.diff(slopes[slopes != 0])),
            np.count_nonzero(np.diff(mode > 0)),
        )
        assert abs(extrema - crossings) <= 1
    return modes


@pytest.mark.parametrize("seed", range(8))
def test_noise_of_any_length_and_coarseness_comes_apart_into_imfs(seed):
    random = np.random.default_rng(seed)
    for length in (0, 1, 2, 5, *random.integers(6, 3000, 6)):
        assert_are_imfs(random.normal(size=length))
        assert_are_imfs(np.round(random.normal(size=length) * random.uniform(0.2, 3)))


def test_a_real_heart_comes_apart_into_imfs_whose_envelopes_are_level():
    modes = assert_are_imfs(soundfile.read(support.data("cinc2016/a0007.flac"))[0])
    assert len(modes) >= 8
    for mode in modes[:6]:
        turns = np.diff(np.sign(np.diff(mode)))
        upper, lower = (
            CubicSpline(at, mode[at])(np.arange(len(mode)))[INNER]
            for at in (np.flatnonzero(turns < 0) + 1, np.flatnonzero(turns > 0) + 1)
        )
        assert np.mean(((upper + lower) / 2) ** 2) < 0.25 * np.mean(mode**2)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_two_tones_part_as_in_the_emd_package():
    import emd

    fast, slow = tone(60), 0.8 * tone(9)
    ours = decompose(fast + slow)
    theirs = emd.sift.sift(fast + slow, imf_opts={"sd_thresh": 0.25}).T
    for i, true in enumerate((fast, slow)):
        assert np.abs(ours[i] - true)[INNER].max() < 0.03
        assert np.abs(ours[i] - theirs[i])[INNER].max() < 0.03


def test_what_does_not_oscillate_is_all_residue():
    assert len(decompose(T**2)) == len(decompose(0 * T)) == 1
    assert len(decompose(np.random.default_rng(0).normal(size=2000), most=3)) == 4


@pytest.mark.parametrize("signal", [[0, np.nan, 1], [0, np.inf, 1], np.zeros((9, 2))])
def test_what_cannot_be_decomposed_is_refused(signal):
    with pytest.raises(ValueError, match="finite"):
        decompose(signal)


def test_the_spline_is_the_natural_cubic_one():
    x, y, total = np.array([-7, -2, 3, 4, 19, 33, 45]), np.random.default_rng(0).normal(size=7), np.ones(40)
    add_spline(x, y, total)
    np.testing.assert_allclose(total - 1, CubicSpline(x, y, bc_type="natural")(np.arange(40)), atol=1e-12)


def test_the_transform_keeps_the_band_of_heart_sounds_and_follows_its_swell():
    swell = 1 + 0.4 * tone(1.5)
    result = hilbert.transform(swell * tone(74) + 0.7 * tone(8))
    assert result.hz[:2] == pytest.approx([74, 8], abs=1)
    assert result.kept[:2].tolist() == [True, False]
    assert np.abs(result.denoised - swell * tone(74))[INNER].max() < 0.06
    assert np.abs(result.envelope - swell[::2])[INNER].max() < 0.04
    assert result.spectrum.argmax() == 74 // hilbert.BIN_HZ


def test_the_high_threshold_finds_sounds_and_the_low_one_their_edges():
    envelope = np.zeros(1000)
    for start, stop, height in ((100, 160, 1), (260, 300, 0.8), (400, 450, 0.2), (600, 660, 1)):
        envelope[start:stop] = 0.15
        envelope[start + 10 : stop - 10] = height
    spans = double_threshold.segment(envelope, high=0.3, low=0.1, start=10)
    assert [span.label for span in spans] == ["S1", "S2", "S1"]
    edges = [edge for span in spans for edge in span[:2]]
    assert edges == pytest.approx([10.2, 10.32, 10.52, 10.6, 11.2, 11.32], abs=0.003)
