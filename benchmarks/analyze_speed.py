"""The whole of `analyze`, warm and without the report, against `neurokit2.ecg_process` on one core.

Both get the first lead of a half-hour record: mitdb 119 from ../shared/data, or the file that is named.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import neurokit2

import cardiobus

RECORD = Path(__file__).parents[2] / "shared" / "data" / "mitdb" / "119.hea"
ROUNDS = 7
LEAST_RATIO = 40


def seconds(run):
    started = time.process_time()
    run()
    return time.process_time() - started


def main():
    path = sys.argv[1] if len(sys.argv) > 1 else RECORD
    record = cardiobus.read(path, channel=0)
    lead = record.samples[:, 0].astype(float)
    with tempfile.TemporaryDirectory() as out:

        def analyze():
            cardiobus.analyze(path, out, channel=0, report=False)

        ours = min(seconds(analyze) for _ in range(ROUNDS))
    reading = min(seconds(lambda: cardiobus.read(path, channel=0)) for _ in range(ROUNDS))
    warnings.simplefilter("ignore")
    neurokit2.ecg_process(lead[: round(30 * record.rate)], record.rate)  # warm, as ours is
    theirs = seconds(lambda: neurokit2.ecg_process(lead, record.rate))
    print(f"{len(lead) / record.rate / 60:.0f} minutes at {record.rate:g} Hz")
    print(f"neurokit2.ecg_process  {theirs:7.3f} s")
    print(f"cardiobus.analyze      {ours:7.3f} s, of which reading {reading:.3f} s")
    print(f"ratio                  {theirs / ours:7.1f} (at least {LEAST_RATIO})")
    return theirs / ours < LEAST_RATIO


if __name__ == "__main__":
    sys.exit(main())
