"""Scoring the beats of a pulse against the R peaks of the ECG beside it."""

import numpy as np

from cardiobus.heart.events import PulseWave
from cardiobus.heart.pulse.detector import PulseDetector

WINDOW_S = 0.15
LAGS_S = np.arange(-0.2, 1.6, 0.1)


def f1(record):
    events = PulseDetector(record.rate, 0, "pulse").push(record.samples)
    return f1_of(record, np.array([event.t for event in events if isinstance(event, PulseWave)]))


def f1_of(record, found):
    """At the lag that suits the record best, since bedside monitors delay the pulse by different times."""
    hits = max(_hits(record.beats + lag, found) for lag in LAGS_S) if len(found) else 0
    return 200 * hits / (len(found) + len(record.beats))


def _hits(truth, found):
    distances = np.abs(truth[:, None] - found)
    return len(set(distances.argmin(axis=1)[distances.min(axis=1) <= WINDOW_S]))
