"""`cardiobus analyze`, report included, on 24 hours at 1 kHz: its peak memory, and that its time is linear.

The record is the simulated patient's tour, over and over. Give a number of hours for a shorter run.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from cardiobus.heart.simulator.patient import LAP_S, Patient

RATE = 1000
MOST_MB = 500
MOST_SLOWING = 1.3


def write_record(folder, lap, laps):
    with (folder / "day.dat").open("wb") as file:
        for _ in range(laps):
            file.write(lap.tobytes())
    (folder / "day.hea").write_text(f"day 1 {RATE} {laps * len(lap)}\nday.dat 16 1000/mV 16 0 0 0 0 II\n")
    return folder / "day.hea"


def cost(header):
    """Processor seconds and peak megabytes of the command."""
    command = [sys.executable, "-P", "-m", "cardiobus.cli", "analyze", header, "--out", header.parent]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit("analyze failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main():
    hours = float(sys.argv[1]) if len(sys.argv) > 1 else 24.0
    laps = round(hours * 3600 / LAP_S)
    lap = np.rint(1000 * Patient(rate=RATE).samples(0, round(LAP_S * RATE))).astype("<i2")
    with tempfile.TemporaryDirectory() as name:
        cost(write_record(Path(name), lap, 1))  # compiles the kernels, if need be
        costs = {count: cost(write_record(Path(name), lap, count)) for count in (1, laps // 4, laps)}
    for count, (seconds, megabytes) in costs.items():
        print(f"{count * LAP_S / 3600:6.2f} h  {seconds:6.1f} s  {megabytes:4.0f} MB")
    quarter, whole = ((costs[count][0] - costs[1][0]) / (count - 1) for count in (laps // 4, laps))
    print(f"time per hour, the whole against its quarter: {whole / quarter:.2f} (at most {MOST_SLOWING})")
    print(f"peak memory {costs[laps][1]:.0f} MB (at most {MOST_MB})")
    return whole / quarter > MOST_SLOWING or costs[laps][1] > MOST_MB


if __name__ == "__main__":
    sys.exit(main())
