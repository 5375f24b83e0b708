import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from cardiobus.devices.lsl_in import StampGaps
from support import ROOT, need, program

LOOPBACK = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""


def test_against_pylsl_in_a_network_of_our_own(tmp_path):
    need(importlib.util.find_spec("pylsl"), "pylsl")
    unshare = [program("unshare"), "-n" if os.geteuid() == 0 else "-rn"]
    need(subprocess.run([*unshare, program("ip"), "link"], capture_output=True).returncode == 0, "namespaces")
    (tmp_path / "lsl.cfg").write_text(LOOPBACK)
    scenes = Path(__file__).with_name("lsl_scenes.py")
    pytest = [sys.executable, "-P", "-m", "pytest", scenes, "--tb=short", f"--basetemp={tmp_path / 'scenes'}"]
    done = subprocess.run(
        [*unshare, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", *pytest],
        env=os.environ | {"LSLAPICFG": str(tmp_path / "lsl.cfg")},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_uneven_time_stamps_are_not_taken_for_losses():
    chance, gaps = np.random.default_rng(0), StampGaps(500)
    for first in range(0, 20_000, 25):
        stamps = (first + np.arange(25)) / 500 + chance.uniform(0, 0.03)
        assert np.array_equal(gaps.packet(np.ones((25, 1)), stamps).samples, np.ones((25, 1)))
