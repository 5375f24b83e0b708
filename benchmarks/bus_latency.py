"""One subject at 1 kHz, for a minute of the tour: latency, processor time and memory of all processes.

The targets are held against the default blocks of 20 ms. Blocks of 40 ms are shown beside them.
"""

import sys
import tempfile
import time

from support.live import Instance
from support.load import lab_config, measure

SECONDS = 60


def trial(folder, block_ms):
    started = time.monotonic()
    with Instance(folder, config=lab_config(1, block_ms)) as run:
        run.played(0.02)
        start_s = time.monotonic() - started
        run.played(10)
        load = measure(run, SECONDS)
        run.interrupt()
    print(f"{block_ms} ms blocks: playing after {start_s:.1f} s; {load}", flush=True)
    return start_s, load


def main():
    with tempfile.TemporaryDirectory() as folder:
        with Instance(folder, "--duration", 1) as warm_up:
            warm_up.finish()
        (start_s, load), _ = trial(folder, 20), trial(folder, 40)
    print("targets: 10 s; 2 ms, 10 ms; 20 %, 600 MB")
    met = load.median_ms <= 2 and load.p99_ms <= 10 and load.percent_of_core <= 20 and load.pss_mb <= 600
    sys.exit(not (met and start_s <= 10))


if __name__ == "__main__":
    main()
