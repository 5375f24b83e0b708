"""Breathing rates on BIDMC against the annotator's, and NeuroKit2's breaths and pulse beats on the same."""

import sys
import warnings
from collections import defaultdict

import neurokit2
import numpy as np
import wfdb

import cardiobus
from support import DATA, ROOT

TOLERANCE_PER_MINUTE = 2
MINUTES = 8


def rates(breaths):
    """Of each minute, from the intervals that end in it. A minute without any has NaN, which is a miss."""
    lengths, minutes = np.diff(breaths), np.asarray(breaths)[1:] // 60
    within = (lengths[minutes == minute] for minute in range(MINUTES))
    return np.array([60 / each.mean() if len(each) else np.nan for each in within])


def our_breaths(path, companions):
    found = cardiobus.analyze(cardiobus.read(path.with_suffix(".hea"), companions=companions))
    return [breath.t for breath in found.of("breath")]


def neurokit_breaths(path):
    record = wfdb.rdrecord(str(path.with_suffix("")), channel_names=["RESP"])
    clean = neurokit2.rsp_clean(record.p_signal[:, 0], record.fs)
    return np.array(neurokit2.rsp_peaks(clean, record.fs)[1]["RSP_Peaks"]) / record.fs


def score_breaths():
    errors = defaultdict(list)
    for path in sorted((DATA / "bidmc").glob("*.breaths")):
        truth = rates(np.loadtxt(path))
        for name, breaths in {
            "cardiobus, from impedance": our_breaths(path, companions=True),
            "cardiobus, from the ECG": our_breaths(path, companions=False),
            "NeuroKit2, from impedance": neurokit_breaths(path),
        }.items():
            errors[name].extend(np.abs(rates(breaths) - truth)[np.isfinite(truth)])
    for name, each in errors.items():
        near = np.mean(np.array(each) <= TOLERANCE_PER_MINUTE)
        print(f"{name}: {100 * near:.1f} % of {len(each)} minutes within {TOLERANCE_PER_MINUTE} breaths")


def score_neurokit_pulse():
    sys.path.append(str(ROOT))
    from training.pulse.evaluate import f1_of
    from training.pulse.examples import bedside

    scores = []
    for record in bedside(DATA / "bidmc"):
        peaks = neurokit2.ppg_findpeaks(neurokit2.ppg_clean(record.samples, record.rate), record.rate)
        scores.append(f1_of(record, peaks["PPG_Peaks"] / record.rate))
    print(f"NeuroKit2, pulse beats: mean F1 {np.mean(scores):.1f} %")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    score_breaths()
    score_neurokit_pulse()
