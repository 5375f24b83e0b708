"""One subject at 1 kHz, through a whole tour: latency, processor time and memory of all processes."""

import sys
import tempfile
import time

from support.live import Instance
from support.load import lab_config, measure


def main():
    with tempfile.TemporaryDirectory() as folder:
        with Instance(folder, "--duration", 1) as warm_up:
            warm_up.finish()
        started = time.monotonic()
        with Instance(folder, config=lab_config(1, block_ms=20)) as run:
            run.played(0.02)
            start_s = time.monotonic() - started
            run.played(10)
            load = measure(run, 120)
            run.interrupt()
    print(f"playing {start_s:.1f} s after the start (target 10 s)")
    print(f"{load} (targets 2 ms, 10 ms, 20 %, 600 MB)")
    met = load.median_ms <= 2 and load.p99_ms <= 10 and load.percent_of_core <= 20 and load.pss_mb <= 600
    sys.exit(not (met and start_s <= 10))


if __name__ == "__main__":
    main()
