"""The public recordings with their labels, each subject in one fold."""

import csv
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
import wfdb
from scipy.signal import resample_poly

FOLDS = 3
PACED = ("mitdb/102", "mitdb/104")
HEALTHY = ("qtdb/sel16", "qtdb/sel17")
_SYMBOLS = {"N": "NLRejB", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
AAMI = {symbol: label for label, symbols in _SYMBOLS.items() for symbol in symbols}


@dataclass
class Recording:
    """`samples` has a column per lead, or is None for a series of beats alone.

    `rhythms` holds the start of each rhythm and its name as PhysioNet spells it. `labels` are those of
    the whole recording. `pulse` is the finger pulse as a column, where the record has one.
    """

    name: str
    fold: int
    rate: float
    samples: np.ndarray | None
    beats: np.ndarray = field(default_factory=lambda: np.zeros(0))
    classes: np.ndarray = field(default_factory=lambda: np.zeros(0, "U1"))
    rhythms: list[tuple[float, str]] = field(default_factory=list)
    labels: dict = field(default_factory=dict)
    pulse: np.ndarray | None = None

    @property
    def duration(self):
        return self.beats[-1] if self.samples is None else len(self.samples) / self.rate

    def rhythm_at(self, times):
        starts, names = zip((-np.inf, "N"), *self.rhythms, strict=True)
        return np.array(names)[np.searchsorted(starts, times, "right") - 1]

    def spans(self, *names):
        ends = [start for start, _ in self.rhythms[1:]] + [self.duration]
        return [(start, end) for (start, name), end in zip(self.rhythms, ends, strict=False) if name in names]

    def lead(self, *weights):
        """One lead, as a mixture of those that were recorded."""
        return replace(
            self, samples=np.nan_to_num(self.samples[:, : len(weights)]) @ np.float32(weights)[:, None]
        )

    def excerpt(self, start, end):
        first, within = round(start * self.rate), (start <= self.beats) & (self.beats < end)
        return replace(
            self,
            samples=self.samples[first : round(end * self.rate)],
            beats=self.beats[within] - first / self.rate,
            classes=self.classes[within],
            rhythms=[(t - start, name) for t, name in self.rhythms if t < end],
        )

    def faster(self, speed):
        rhythms = [(start / speed, name) for start, name in self.rhythms]
        return replace(self, rate=self.rate * speed, beats=self.beats / speed, rhythms=rhythms)

    def at_rate(self, rate):
        ratio = Fraction(rate / self.rate).limit_denominator(100)
        samples = resample_poly(
            np.nan_to_num(self.samples), ratio.numerator, ratio.denominator, padtype="line"
        )
        return replace(self, rate=rate, samples=samples)


def _signal(path, fold):
    record = wfdb.rdrecord(str(path))
    samples, is_pulse = record.p_signal.astype(np.float32), np.equal(record.sig_name, "PLETH")
    pulse = samples[:, is_pulse] if is_pulse.any() else None
    return Recording(f"{path.parent.name}/{path.name}", fold, record.fs, samples[:, ~is_pulse], pulse=pulse)


def _annotate(recording, path, suffix="atr"):
    marks = wfdb.rdann(str(path), suffix)
    times, notes = marks.sample / recording.rate, [note.strip("\0 ") for note in marks.aux_note]
    if is_beat := [i for i, symbol in enumerate(marks.symbol) if symbol in AAMI]:
        recording.beats, recording.classes = (
            times[is_beat],
            np.array([AAMI[marks.symbol[i]] for i in is_beat]),
        )
    recording.labels["bundle_branch_block"] = np.isin(marks.symbol, ["L", "R"]).mean() > 0.4
    recording.rhythms += [(t, note[1:]) for t, note in zip(times, notes, strict=True) if note.startswith("(")]
    return recording


def _paths(folder, suffix):
    paths = sorted(path.with_suffix("") for path in folder.glob(f"*.{suffix}"))
    if not paths:
        raise SystemExit(f"There are no .{suffix} files in {folder}. Give the data folder with --data.")
    return [(path, number % FOLDS) for number, path in enumerate(paths)]


def annotated(data, name):
    """mitdb, qtdb, svdb, vfdb or nstdb. The last is made of mitdb's record 118, and shares its fold."""
    shared = {path.name: fold for path, fold in _paths(data / "mitdb", "hea")}
    for path, fold in _paths(data / name, "hea"):
        yield _annotate(_signal(path, shared.get(path.name[:3], fold)), path)


def afdb(data):
    for path, fold in _paths(data / "afdb", "qrs"):
        yield _annotate(_annotate(Recording(f"afdb/{path.name}", fold, 250, None), path), path, "qrs")


def nights(data):
    """Sleepers' beats, as examples of how unevenly a heart in sinus rhythm can go."""
    for path, fold in _paths(data / "apnea", "npz"):
        intervals = np.load(path.with_suffix(".npz"))["rr_cs"] / 100
        yield Recording(f"apnea/{path.name}", fold, 100, None, np.cumsum(intervals))


def handheld(data):
    names = {"A": "AFIB", "N": "N", "O": "OTHER", "~": "NOISY"}
    with open(data / "cinc2017" / "labels.csv") as table:
        labels = {row["record"]: names[row["label"]] for row in csv.DictReader(table)}
    for path, fold in _paths(data / "cinc2017", "hea"):
        yield replace(_signal(path, fold), rhythms=[(0.0, labels[path.name])])


def _labelled(folder, *columns):
    """The folds are dealt like cards, so that each has its share of the rare labels in `columns`."""
    with open(folder / "labels.csv") as table:
        rows = sorted(csv.DictReader(table), key=lambda row: [row[key] for key in (*columns, "record")])
    for number, row in enumerate(rows):
        yield replace(_signal(folder / row["record"], number % FOLDS), labels=row)


def strips(data):
    """Resting ECGs of 10 s, one a person."""
    names = {"sinus": "N", "af": "AFIB", "flutter": "AFL", "svt": "SVTA", "paced": "P"}
    for strip in _labelled(data / "strips", "label", "findings"):
        findings = strip.labels["findings"]
        strip.labels |= {"av_block_1": "av_block_1" in findings, "bundle_branch_block": "bbb" in findings}
        yield replace(strip, rhythms=[(0.0, names[strip.labels["label"]])])


def alarms(data):
    """The 90 s before a bedside alarm. The challenge does not tell its subjects apart."""
    return _labelled(data / "alarms", "alarm", "label")


def cudb(data):
    """Its labels say which windows of 5 s are shockable."""
    for record in _labelled(data / "cudb"):
        rhythms = [(5.0 * k, "VF" if digit == "1" else "N") for k, digit in enumerate(record.labels["label"])]
        yield replace(record, rhythms=rhythms)


def fast(data):
    """The first three minutes of the healthy subjects of the QT records, played at 180 and 220 bpm."""
    for recording in annotated(data, "qtdb"):
        if recording.name.startswith(HEALTHY):
            start = recording.excerpt(0, 180)
            yield from (start.faster(bpm * np.median(np.diff(start.beats)) / 60) for bpm in (180, 220))


def ludb(data):
    """The strips in which every beat has its P wave."""
    for path, fold in _paths(data / "ludb", "hea"):
        strip = _annotate(_signal(path, fold), path, "ii")
        if wfdb.rdann(str(path), "ii").symbol.count("p") >= len(strip.beats) - 1:
            yield strip


def match(truth, found, window=0.15):
    """For each time found, the index of the true one that it stands for, or -1."""
    if not len(truth) or not len(found):
        return np.full(len(found), -1)
    nearest = np.searchsorted((truth[1:] + truth[:-1]) / 2, found)
    back = np.searchsorted((found[1:] + found[:-1]) / 2, truth[nearest])
    return np.where((np.abs(truth[nearest] - found) <= window) & (back == np.arange(len(found))), nearest, -1)
