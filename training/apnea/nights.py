"""The nights of the Apnea-ECG database, and who slept them."""

from typing import NamedTuple

import numpy as np

# The database does not name its subjects. These nights are presumed to share one, going by the age, sex,
# height and weight in its notes.
SAME_SUBJECT = [
    "a01 a14",
    "a04 a12",
    "a05 a10 a20",
    "a07 a16",
    "a08 a13",
    "a09 a18",
    "b02 b03",
    "b04 c08",
    "c02 c09",
    "c05 c06",
]


class Night(NamedTuple):
    name: str
    subject: str
    ends: np.ndarray
    intervals: np.ndarray
    apnea: np.ndarray


def load(data):
    subjects = {name: group for group in SAME_SUBJECT for name in group.split()}
    for path in sorted((data / "apnea").glob("*.npz")):
        with np.load(path) as night:
            ends, intervals, apnea = night["time_cs"] / 100, night["rr_cs"] / 100, night["apnea"]
        yield Night(path.stem, subjects.get(path.stem, path.stem), ends, intervals, apnea)
