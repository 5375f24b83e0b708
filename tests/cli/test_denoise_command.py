import threading

import numpy as np
import pytest
import soundfile

from cardiobus.errors import CardiobusError
from cardiobus.formats.opening import open_signal
from cardiobus.offline import denoising
from cardiobus.sound.outputs import raw_playback
from support import cardiobus, refusal
from support.stethoscope import heart


def test_a_faint_noisy_take_comes_out_clean_and_loud(tmp_path):
    clean = heart(6, 8000, noise=0)[0]
    noisy = 0.01 * (clean + np.random.default_rng(0).normal(0, 0.05, len(clean)))
    soundfile.write(tmp_path / "chest.wav", noisy, 8000, "FLOAT")
    cardiobus("denoise", tmp_path / "chest.wav", "--out", tmp_path / "clean.wav")
    sound, rate = soundfile.read(tmp_path / "clean.wav")
    assert (rate, len(sound)) == (8000, len(clean))
    assert 0.6 < np.abs(sound).max() < 1
    assert np.corrcoef(sound, clean)[0, 1] > 0.95 > 0.9 > np.corrcoef(noisy, clean)[0, 1]


def test_the_input_is_never_written_over(tmp_path):
    (tmp_path / "chest.wav").write_bytes(b"precious")
    assert "also the input" in refusal("denoise", tmp_path / "chest.wav", "--out", tmp_path / "chest.wav")
    assert "--play" in refusal("denoise", tmp_path / "chest.wav")
    assert (tmp_path / "chest.wav").read_bytes() == b"precious"


def test_what_cannot_be_done_is_refused(tmp_path):
    with pytest.raises(CardiobusError, match="default, hht"):
        denoising.clean_sound(open_signal("sim:pcg"), "wavelet")
    with pytest.raises(CardiobusError, match="no heart sounds"):
        denoising.clean_sound(open_signal("sim:sinus"))
    with pytest.raises(CardiobusError, match=r"\.wav or \.flac"):
        denoising.check_destination(tmp_path / "clean.mp3", 1)
    with pytest.raises(CardiobusError, match="sound card"):
        denoising.play([], "no card has this name")


class EmulatedCard(threading.Thread):
    def __init__(self, frames):
        super().__init__()
        self.frames, self.closed, self.played = frames, threading.Event(), []
        self.start()

    def run(self):
        while not self.closed.wait(0.001):
            self.played.append(self.frames.send(4800))

    def close(self):
        self.closed.set()
        self.join()


def test_playing_hands_the_card_all_of_the_sound(monkeypatch):
    cards = []
    monkeypatch.setattr(
        raw_playback, "open_device", lambda name, frames: cards.append(EmulatedCard(frames)) or cards[0]
    )
    sound = heart(3, 8000)[0]
    denoising.play(np.split(sound, 3))
    left, right = np.frombuffer(b"".join(cards[0].played), np.float32).reshape(-1, 2).T
    np.testing.assert_array_equal(left, right)
    assert np.sum(left**2) / 48000 == pytest.approx(np.sum(sound**2) / 8000, rel=0.01)
