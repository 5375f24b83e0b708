import sys
from pathlib import Path

import numpy as np

from cardiobus.devices.lsl_in import StampGaps
from support import ROOT
from support.lsl import run_on_loopback


def test_against_pylsl_in_a_network_of_our_own(tmp_path):
    scenes = Path(__file__).with_name("lsl_scenes.py")
    pytest = [sys.executable, "-P", "-m", "pytest", scenes, "--tb=short", f"--basetemp={tmp_path / 'scenes'}"]
    done = run_on_loopback(pytest, tmp_path, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_uneven_time_stamps_are_not_taken_for_losses():
    chance, gaps = np.random.default_rng(0), StampGaps(500)
    for first in range(0, 20_000, 25):
        stamps = (first + np.arange(25)) / 500 + chance.uniform(0, 0.03)
        assert np.array_equal(gaps.packet(np.ones((25, 1)), stamps).samples, np.ones((25, 1)))
