"""`cardiobus.detect_beats` against `sleepecg.detect_heartbeats`, warm, on one core.

Both get the first lead of every record in ../shared/data/mitdb, or of the records that are named.
It also times the filter and detector stages on live blocks of 20 ms.
"""

import sys
import time
from pathlib import Path

import numpy as np
import sleepecg

import cardiobus
from cardiobus.heart.simulator.patient import Patient
from cardiobus.offline.pipeline import Pipeline
from cardiobus.runtime.stage import Step

MITDB = Path(__file__).parents[2] / "shared" / "data" / "mitdb"
ROUNDS = 5
LEAST_RATIO, LEAST_ON_A_RECORD = 2.5, 1.5


def seconds(run, *arguments):
    started = time.process_time()
    run(*arguments)
    return time.process_time() - started


def live_microseconds(blocks=3000, size=20):
    """What each stage spends on a block of one lead at 1 kHz."""
    patient = Patient("sinus", rate=1000)
    stages = Pipeline(patient.signal, only=("filter", "detector")).stages
    spent = {name: [] for name in stages}
    for i, raw in enumerate(np.split(patient.samples(0, blocks * size), blocks)):
        step = Step(i * size, (i + 1) * size, raw=raw)
        for name, stage in stages.items():
            started = time.perf_counter()
            step.filtered = stage.step(step).samples
            spent[name].append(time.perf_counter() - started)
    return {name: 1e6 * np.median(times) for name, times in spent.items()}


def main():
    detectors = {
        "sleepecg.detect_heartbeats": sleepecg.detect_heartbeats,
        "cardiobus.detect_beats": cardiobus.detect_beats,
    }
    spent, samples, worst = np.zeros(len(detectors)), 0, np.inf
    for path in sys.argv[1:] or sorted(MITDB.glob("*.hea")):
        record = cardiobus.read(path, channel=0)
        lead = record.samples[:, 0].astype(float)
        rounds = [[seconds(run, lead, record.rate) for run in detectors.values()] for _ in range(ROUNDS)]
        spent, samples = spent + np.min(rounds, axis=0), samples + len(lead)
        worst = min(worst, np.divide(*np.min(rounds, axis=0)))
    if not samples:
        return f"There are no records in {MITDB}. Name some."
    for name, total in zip(detectors, spent, strict=True):
        print(f"{name:28}{samples / total / 1e6:6.1f} M samples/s")
    print(f"{'ratio':28}{spent[0] / spent[1]:6.2f} (at least {LEAST_RATIO})")
    print(f"{'on the worst record':28}{worst:6.2f} (at least {LEAST_ON_A_RECORD})")
    for name, microseconds in live_microseconds().items():
        print(f"{name + ' stage, live':28}{microseconds:6.1f} us a block")
    return bool(spent[0] / spent[1] < LEAST_RATIO or worst < LEAST_ON_A_RECORD)


if __name__ == "__main__":
    sys.exit(main())
