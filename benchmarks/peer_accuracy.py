"""The peers' accuracy, as the docs quote it: five detectors, each given whole records, and NeuroKit2's waves.

The detectors are scored by `cardiobus evaluate --bare`. Name some as arguments to run only those, or `waves`.
"""

import sys
import warnings
from collections import defaultdict
from contextlib import suppress

import neurokit2
import numpy as np
import wfdb

from cardiobus.heart.detectors.scoring import Score
from cardiobus.heart.events import Waves
from cardiobus.offline.evaluation import evaluate, records
from support import DATA, ROOT

DETECTORS = {
    "sleepecg": "sleepecg",
    "neurokit": "neurokit",
    "xqrs": "peer_detectors:xqrs",
    "pan-tompkins": "peer_detectors:pan_tompkins",
    "hamilton": "peer_detectors:hamilton",
}
EDGES = {
    "p_on": "P_Onsets",
    "p_off": "P_Offsets",
    "qrs_on": "R_Onsets",
    "qrs_off": "R_Offsets",
    "t_off": "T_Offsets",
}


def score_detector(name):
    for database in ("mitdb", "qtdb", "nstdb"):
        paths = records(str(DATA / database), "atr")
        scores = (evaluate(path, [DETECTORS[name]], "0", "atr", bare=True)[0] for path in paths)
        found = sum(scores, Score()).figures()
        print(
            f"{name:13}{database:6} F1 {found['f1']:.2f} %, RR p95 {found['rr_error_p95_ms']:.2f} ms",
            flush=True,
        )


def neurokit_waves(samples, rate, method):
    """A strip on which it raises counts as one in which it found nothing."""
    with suppress(ValueError, IndexError, ZeroDivisionError):
        clean = neurokit2.ecg_clean(samples, rate)
        found = neurokit2.ecg_delineate(clean, neurokit2.ecg_peaks(clean, rate)[1], rate, method)[1]
        rows = zip(*(np.array(found[f"ECG_{key}"], float) / rate for key in EDGES.values()), strict=False)
        known = ({edge: t for edge, t in zip(EDGES, row, strict=True) if t == t} for row in rows)
        return [Waves(t=0, decided=0, **edges) for edges in known]
    return []


def score_waves():
    sys.path.append(str(ROOT))
    from training.waves.train import report, tally_waves

    for method in ("dwt", "prominence"):
        tally = defaultdict(list)
        for path in (header.with_suffix("") for header in sorted((DATA / "ludb").glob("*.hea"))):
            record = wfdb.rdrecord(str(path), channel_names=["ii"])
            tally_waves(neurokit_waves(record.p_signal[:, 0], record.fs, method), path, record.fs, tally)
        print(f"NeuroKit2's delineator {method}:")
        report(tally)


def main(names):
    warnings.simplefilter("ignore")
    for name in names or [*DETECTORS, "waves"]:
        score_waves() if name == "waves" else score_detector(name)


if __name__ == "__main__":
    main(sys.argv[1:])
