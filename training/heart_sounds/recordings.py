"""The public recordings and their folds."""

import csv
from typing import NamedTuple

import numpy as np
import soundfile

FOLDS = 5


class Recording(NamedTuple):
    name: str
    collection: str  # circor or cinc2016
    sound: np.ndarray
    rate: int
    abnormal: bool
    spans: np.ndarray | None  # rows of start, end and state: 1 S1, 2 systole, 3 S2, 4 diastole
    fold: int

    @property
    def site(self):
        return self.collection if self.spans is not None else self.name[0]


def load(data):
    """The folds are dealt like cards, so each holds its share of every site and label.

    No two circor recordings are of one child. cinc2016 does not tell its subjects apart.
    """
    recordings = []
    for collection in ("circor", "cinc2016"):
        with open(data / collection / "labels.csv") as table:
            rows = sorted(csv.DictReader(table), key=lambda row: (row["label"], row["record"]))
        for place, row in enumerate(rows):
            path = data / collection / row["record"]
            sound, rate = soundfile.read(path.with_suffix(".flac"), dtype="float32")
            spans = np.loadtxt(path.with_suffix(".tsv"), ndmin=2) if collection == "circor" else None
            spans = None if spans is None else spans[spans[:, 2] > 0]
            abnormal = row["label"] == "abnormal"
            recordings.append(
                Recording(row["record"], collection, sound, rate, abnormal, spans, place % FOLDS)
            )
    return recordings
