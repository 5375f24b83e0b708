"""With an empty kernel cache, the time to the first beat and of the first `analyze`, against release 0.1.0.

It takes that release from this clone's history.
"""

import compileall
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from cardiobus.heart.simulator.patient import Patient
from support import COMMAND, ROOT

RELEASE = "b71094d"
MOST_RUN, MOST_ANALYZE = 1 / 3, 1 / 2


def first_beat_s(folder, environment):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(600)
        flags = ["--mute", "--port", "0", "--osc", f"127.0.0.1:{listener.getsockname()[1]}"]
        line, started = [*COMMAND, "run", *flags, "--data-dir", folder], time.monotonic()
        with subprocess.Popen(line, env=environment, stdout=subprocess.DEVNULL) as run:
            try:
                while b"/cardiobus/beat\0" not in listener.recv(65536):
                    pass
                return time.monotonic() - started
            finally:
                run.kill()


def first_analyze_s(folder, environment):
    np.save(strip := folder / "strip.npy", Patient("sinus").samples(0, 5000))
    line, started = [*COMMAND, "analyze", strip, "--rate", "500", "--out", folder], time.monotonic()
    subprocess.run(line, env=environment, check=True, capture_output=True)
    return time.monotonic() - started


def cold(timing, search_path):
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as folder:
        return timing(Path(folder), os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": search_path})


def main():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", "--prefix", "cardiobus/", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        compileall.compile_dir(folder, quiet=1)
        is_met = True
        for timing, most in ((first_beat_s, MOST_RUN), (first_analyze_s, MOST_ANALYZE)):
            then, now = cold(timing, folder), cold(timing, "")
            print(
                f"{timing.__name__}: {now:.1f} s against {then:.1f} s, {now / then:.2f}x (target {most:.2f}x)"
            )
            is_met &= now <= most * then
    sys.exit(not is_met)


if __name__ == "__main__":
    main()
