"""Our empirical mode decomposition, and both whole analyses, against one call of the emd package.

All get the same 70,000 samples: a simulated murmur at 1 kHz, or the start of the sound file that is named.
"""

import sys
import time
import warnings

import emd
import numpy as np

from cardiobus.formats.opening import read
from cardiobus.heart.auscultation.emd import SD, decompose
from cardiobus.heart.auscultation.hht import HhtAnalyser
from cardiobus.heart.auscultation.hilbert import RATE
from cardiobus.heart.auscultation.markov import MarkovAnalyser
from cardiobus.heart.resampling.sinc import resample
from cardiobus.heart.simulator.patient import Patient

SAMPLES = 70_000
ROUNDS = 7
LEAST_RATIO = 5


def sound():
    if len(sys.argv) > 1:
        record = read(sys.argv[1], kind="pcg")
        return np.resize(resample(record.samples[:, 0], record.rate, RATE), SAMPLES)
    return Patient("sinus", RATE, heart_sounds="murmur", ecg=False).samples(0, SAMPLES)[:, 0]


def analyse(method, samples):
    listener = method(RATE)
    return listener.push(samples) + listener.finish()


def best_times(runs):
    """In turns, so that a change of load falls on all alike."""
    best = dict.fromkeys(runs, np.inf)
    for _ in range(ROUNDS):
        for name, run in runs.items():
            start = time.process_time()
            run()
            best[name] = min(best[name], time.process_time() - start)
    return best


def main():
    warnings.filterwarnings("ignore", module="emd")
    samples = sound()
    doubles = samples.astype(float)

    def theirs():
        return emd.sift.sift(doubles, imf_opts={"stop_method": "sd", "sd_thresh": SD})

    modes = theirs().shape[1] - 1  # the last column is the residue
    assert len(decompose(doubles, modes)) == modes + 1
    times = best_times(
        {
            "emd.sift.sift": theirs,
            "decompose": lambda: decompose(doubles, modes),
            "whole hht analysis": lambda: analyse(HhtAnalyser, samples),
            "whole default analysis": lambda: analyse(MarkovAnalyser, samples),
        }
    )
    print(f"{SAMPLES:,} samples, {modes} IMFs, sifting until SD < {SD}")
    ratios = {name: times["emd.sift.sift"] / seconds for name, seconds in times.items()}
    for name, seconds in times.items():
        print(f"{name:24}{1000 * seconds:7.1f} ms{ratios[name]:7.1f} times as fast")
    if ratios["decompose"] < LEAST_RATIO or ratios["whole hht analysis"] <= 1:
        sys.exit(f"Too slow: decompose must be {LEAST_RATIO} times as fast, and the hht analysis faster.")


if __name__ == "__main__":
    main()
