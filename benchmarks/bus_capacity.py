"""32 subjects at 1 kHz in real time: latency, and that the recordings lack nothing.

Give another block length in milliseconds, and another number of subjects, as arguments.
"""

import sys
import tempfile
import time

import numpy as np

from support.live import Instance
from support.load import lab_config, measure

SECONDS, MOST_P99_MS = 60, 50


def main(block_ms=100, subjects=32):
    with (
        tempfile.TemporaryDirectory() as folder,
        Instance(folder, config=lab_config(subjects, block_ms)) as run,
    ):

        def positions():
            return np.array(
                [row["info"]["time_s"] for row in run.ready().values() if row["service"] == "source"]
            )

        run.played(10, f"source-{subjects}")
        before, started = positions(), time.monotonic()
        load = measure(run, SECONDS)
        sent = positions()
        pace = (sent - before).min() / (time.monotonic() - started)
        restarts = sum(row["restarts"] for row in run.ready().values())
        run.interrupt()
        recordings = run.recordings()
        whole = sum(
            each.sealed and each.stop >= 1000 * sent.min() and not np.isnan(each.samples(0, each.stop)).any()
            for each in recordings
        )
    print(f"{subjects} subjects, {block_ms} ms blocks: {load} (target p99 {MOST_P99_MS} ms)")
    print(f"slowest source {pace:.3f}x real time, {whole} recordings whole, {restarts} restarts")
    sys.exit(not (load.p99_ms <= MOST_P99_MS and whole == subjects and pace > 0.98))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
