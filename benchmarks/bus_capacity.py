"""64 subjects at 1 kHz for ten minutes: they must keep real time, and the recordings must lack nothing.

Give another number of subjects, and of seconds, as arguments.
"""

import sys
import tempfile

import numpy as np

from support.live import Instance
from support.load import lab_config, measure

MOST_LAG_S = 2.0
LOOK_EVERY_S = 30


def is_whole(recording, seconds):
    beats = [event.t for event in recording.events() if event.type == "beat"]
    classed = [event.t for event in recording.events() if event.type == "beat_class"]
    has_samples = recording.duration >= seconds and not np.isnan(recording.samples(0, recording.stop)).any()
    return recording.sealed and has_samples and np.diff([0, *beats, seconds]).max() < 2 and classed == beats


def main(subjects=64, seconds=600):
    with tempfile.TemporaryDirectory() as folder, Instance(folder, config=lab_config(subjects)) as run:
        start, loads, lags = run.played(10), [], []
        for _ in range(seconds // LOOK_EVERY_S):
            loads.append(measure(run, LOOK_EVERY_S))
            rows = run.ready().values()
            lags.append(max(row["lag_s"] or 0 for row in rows))
        restarts = sum(row["restarts"] for row in rows)
        run.interrupt()
        whole = sum(is_whole(recording, start + seconds) for recording in run.recordings())
    print(f"{subjects} subjects, the first {LOOK_EVERY_S} s: {loads[0]}\nthe last: {loads[-1]}")
    print(f"worst lag {max(lags):.2f} s, {whole} recordings whole, {restarts} restarts")
    sys.exit(not (max(lags) <= MOST_LAG_S and whole == subjects and not restarts))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
