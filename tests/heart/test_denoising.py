import subprocess
import sys

import numpy as np
import pytest

from cardiobus.heart.auscultation import denoised_stream
from cardiobus.heart.auscultation.denoise import Denoiser
from cardiobus.heart.resampling.sinc import resample, resampled
from support.stethoscope import heart


def pieces(sound, seed=0):
    return np.split(sound, np.sort(np.random.default_rng(seed).integers(0, len(sound), 60)))


def snr_db(sound, clean):
    return 10 * np.log10(np.sum(clean**2) / np.sum((sound - clean) ** 2))


@pytest.mark.parametrize("rate", [500, 1000, 2000, 2205.5, 44100])
def test_resampling_keeps_a_tone_in_place_whatever_the_blocks(rate):
    sound = np.float32(3 + np.sin(2 * np.pi * 90 * np.arange(round(2 * rate)) / rate))
    whole = resample(sound, rate, 2000)
    assert len(whole) == 4000
    assert np.abs(whole - 3 - np.sin(2 * np.pi * 90 * np.arange(4000) / 2000))[100:-100].max() < 2e-3
    np.testing.assert_array_equal(np.concatenate(list(resampled(pieces(sound), rate, 2000))), whole)


def test_resampling_lets_nothing_fold_down():
    whistle = np.float32(np.sin(2 * np.pi * 1900 * np.arange(8000) / 8000))
    assert np.abs(resample(whistle, 8000, 2000))[100:-100].max() < 1e-3


@pytest.mark.parametrize(
    ("method", "sounds", "gain_db"),
    [("default", "normal", 8), ("default", "murmur", 6), ("hht", "normal", 1)],
)
def test_hiss_and_wander_go_and_the_heart_stays(method, sounds, gain_db):
    clean = heart(8.3, 8000, sounds=sounds, noise=0)[0]
    hiss, wander = np.random.default_rng(0).normal(0, 0.04, len(clean)), np.sin(np.arange(len(clean)) / 900)
    noisy = np.float32(clean + hiss + 0.2 * wander)
    whole = np.concatenate(list(denoised_stream.denoised([noisy], 8000, method)))
    assert snr_db(whole[: len(clean)], clean) > snr_db(clean + hiss, clean) + gain_db
    np.testing.assert_array_equal(
        np.concatenate(list(denoised_stream.denoised(pieces(noisy), 8000, method))), whole
    )


def test_the_live_denoiser_takes_hum_away_and_keeps_pace():
    clean = heart(6, noise=0)[0]
    hum = np.float32(0.05 * np.sin(2 * np.pi * 50 * np.arange(len(clean)) / 2000))
    denoiser, blocks = Denoiser(2000), pieces(clean + hum)
    heard = [denoiser.push(block) for block in blocks]
    assert [len(block) for block in heard] == [len(block) for block in blocks]
    late = denoiser.delay
    assert snr_db(np.concatenate(heard)[late:], clean[:-late]) > snr_db(clean + hum, clean) + 6


@pytest.mark.parametrize("method", denoised_stream.METHODS)
def test_lost_samples_become_silence(method):
    sound = heart(6, 8000)[0] + 5
    sound[16000:32000] = np.nan
    heard = np.concatenate(list(denoised_stream.denoised([sound], 8000, method)))
    assert np.abs(heard[17000:31000]).max() == 0
    assert 0.2 < np.abs(heard[33000:]).max() < 1


def test_the_live_denoiser_needs_numpy_alone():
    code = "import sys, cardiobus.heart.auscultation.denoise; assert not {'numba', 'scipy'} & {*sys.modules}"
    assert subprocess.run([sys.executable, "-P", "-c", code]).returncode == 0
