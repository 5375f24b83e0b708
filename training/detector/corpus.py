"""The annotated recordings, at one rate, and the real noise and fibrillation that are mixed in."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import wfdb
from scipy import signal

from cardiobus.heart.detectors.scoring import Reference

from ..common import noise

RATE = noise.RATE
SETS = ("mitdb", "qtdb", "svdb", "ludb", "vfdb")


@dataclass
class Ecg:
    """`leads` has one row per lead, without baseline wander, scaled so that a QRS spans about 1."""

    leads: np.ndarray
    reference: Reference


@dataclass
class Corpus:
    mitdb: list[Ecg]
    qtdb: list[Ecg]
    svdb: list[Ecg]
    ludb: list[Ecg]
    fibrillation: list[np.ndarray]
    motion: np.ndarray
    muscle: np.ndarray
    wander: np.ndarray


def records(folder):
    return [header.with_suffix("") for header in sorted(folder.glob("*.hea"))]


def read(record, extension="atr"):
    content, marks = wfdb.rdrecord(record), wfdb.rdann(str(record), extension)
    return content.p_signal.T, content.fs, Reference.from_symbols(marks.sample / content.fs, marks.symbol)


def load(data, wanted, cross_validating=False):
    """The corpus of the records for which `wanted(record)` holds."""
    mitdb, qtdb, svdb, ludb, vfdb = (filter(wanted, records(data / name)) for name in SETS)
    return Corpus(
        [prepare(*read(record)) for record in mitdb],
        [prepare(*read(record)) for record in qtdb],
        [prepare(*read(record)) for record in svdb],
        [prepare(*read_strip(record)) for record in ludb],
        [stretch for record in vfdb for stretch in fibrillation(record)],
        *(noise.recorded(data, name, cross_validating) for name in ("em", "ma", "bw")),
    )


def read_strip(record):
    """The first and the last beat of these strips are not annotated."""
    leads, rate, reference = read(record, "ii")
    reference.unscored += [(0, reference.times[0] - 0.2), (reference.times[-1] + 0.2, np.inf)]
    return leads, rate, reference


def prepare(leads, rate, reference):
    leads = signal.sosfiltfilt(signal.butter(2, 0.4, "high", fs=RATE, output="sos"), resample(leads, rate))
    around = np.round(reference.times[:, None] * RATE).astype(int) + np.arange(-RATE // 14, RATE // 14)
    heights = np.median(np.ptp(leads[:, around.clip(0, leads.shape[1] - 1)], axis=2), axis=1)
    return Ecg((leads / heights[:, None]).astype(np.float32), reference)


def resample(leads, rate):
    ratio = Fraction(RATE, round(rate))
    return signal.resample_poly(
        np.nan_to_num(leads), ratio.numerator, ratio.denominator, axis=-1, padtype="edge"
    )


def fibrillation(record):
    marks, content = wfdb.rdann(str(record), "atr"), wfdb.rdrecord(record)
    for start, stop, note in zip(
        marks.sample, [*marks.sample[1:], content.sig_len], marks.aux_note, strict=True
    ):
        if note.strip("\0 ") in ("(VF", "(VFIB") and stop - start > 20 * content.fs:
            for lead in resample(content.p_signal[start:stop].T, content.fs):
                yield ((lead - lead.mean()) / lead.std()).astype(np.float32)
