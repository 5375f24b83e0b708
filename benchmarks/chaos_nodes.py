"""1,000 seeded faults over two nodes: kills, hangs, moves, swaps, crashing plug-ins and restarts of a node.

The recording must hold every sample once, and each beat that all the detectors find.
Give another count and seed as arguments.
"""

import sys
import tempfile
import time
from pathlib import Path

from support import DATA
from support.two_nodes import run_faults, seeded_faults

RECORD, RECORD_S, MOST_S_A_FAULT = DATA / "mitdb" / "119.hea", 1800, 4


def main(count=1000, seed=0):
    began, speed = time.monotonic(), min(RECORD_S / (count * MOST_S_A_FAULT), 1)

    def progress(done):
        if done % 50 == 0:
            print(f"{done} faults in {time.monotonic() - began:.0f} s", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        counted = run_faults(Path(folder), RECORD, seeded_faults(count, seed), seed, speed, progress)
    print(f"{count} faults: every sample once, and every beat;", dict(counted))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
