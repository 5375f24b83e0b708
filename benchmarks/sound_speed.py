"""`cardiobus sonify`, from the start of the process: times real time, and peak memory by length."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from support import COMMAND

LEAST_TIMES, MOST_GROWTH = 100, 1.15
HALF_HOUR = 1800


def cost(out, design, seconds):
    """Processor seconds and peak megabytes of one rendering of the simulated patient's tour."""
    line = [*COMMAND, "sonify", "sim", "--sound", design, "--duration", str(seconds), "--out", out]
    _, failed, usage = os.wait4(subprocess.Popen(line, stdout=subprocess.DEVNULL).pid, 0)
    if failed:
        sys.exit("sonify failed")
    used, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**10
    print(f"{design:<15} {seconds / 60:4.0f} min {seconds / used:5.0f} x real time {megabytes:5.0f} MB")
    return seconds / used, megabytes


def main():
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "sound.wav"
        subprocess.run([*COMMAND, "sonify", "sim", "--out", out], check=True, stdout=subprocess.DEVNULL)
        costs = [cost(out, design, HALF_HOUR) for design in ("polarity-pitch", "marimba", "harmony-rhythm")]
        _, long_megabytes = cost(out, "polarity-pitch", 4 * HALF_HOUR)
    print(f"(targets: {LEAST_TIMES} x, and flat memory)")
    sys.exit(min(costs)[0] < LEAST_TIMES or long_megabytes > MOST_GROWTH * costs[0][1])


if __name__ == "__main__":
    main()
