"""The real-time priority of the way to the sound, and how many cores are spare."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from cardiobus.runtime import process_usage

SCRIPT = """
import os, subprocess, sys, time
from cardiobus.runtime.scheduling import LowLatency

def show():
    print(os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK, flush=True)

def rest():
    scheduling.check()
    time.sleep(0.2)
    scheduling.check()

with LowLatency() as scheduling:
    rest()
    show()
    subprocess.run([sys.executable, "-c", "import os; print(os.sched_getscheduler(0))"])
    while os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK:
        pass  # A step that never ends.
    rest()
    show()
show()
"""


def test_only_a_lightly_loaded_process_has_real_time_priority():
    asks = "import os; os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))"
    is_allowed = subprocess.run([sys.executable, "-c", asks], capture_output=True).returncode == 0
    if sys.platform != "linux":
        pytest.skip("only Linux is given these hints")
    raised = os.SCHED_RR if is_allowed and os.nice(0) <= 0 else os.SCHED_OTHER
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    assert list(map(int, done.stdout.split())) == [raised, os.SCHED_OTHER, raised, os.SCHED_OTHER]


def test_spare_cores_are_counted_over_those_that_may_be_used(monkeypatch):
    """Columns: user, nice, system, idle, waiting. The second core is not ours."""
    readings = iter(["cpu0 10 0 0 90 0\ncpu1 0 0 0 100 0", "cpu0 40 40 5 110 5\ncpu1 0 0 0 200 0"])
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0}, raising=False)
    monkeypatch.setattr(process_usage, "Path", lambda name: SimpleNamespace(read_text=readings.__next__))
    cores = process_usage.SpareCores()
    assert [cores.since_last_asked(), cores.since_last_asked()] == [0.9, 0.25]
