import pytest
import soundfile

from support import cardiobus


@pytest.mark.parametrize("design", ["marimba", "ecgrains"])
def test_the_beat_after_a_long_standstill_is_played(design, tmp_path):
    out = tmp_path / "tour.wav"
    cardiobus("sonify", "sim", "--sound", design, "--duration", 1800, "--out", out)
    assert soundfile.info(out).duration >= 1800
