"""Train the delineator on LUDB and the QT database, or cross-validate it by subject.

python training/waves/train.py             writes heart/waves/weights.npz
python training/waves/train.py --folds 3   prints figures for held-out subjects, and writes nothing
"""

import argparse
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

import numpy as np
import strips
import wfdb
from descent import Learner
from strips import COLUMNS, HAS_P, PEAK

from cardiobus.heart.events import Waves
from cardiobus.heart.signal import Channel, Chunk, Signal
from cardiobus.heart.waves import delineator
from cardiobus.heart.waves.windows import WINDOWS, blank_template, network_inputs
from cardiobus.offline.pipeline import Pipeline

ROOT = Path(__file__).parents[2]
BLUR_CELLS = {"p": 0.8, "qrs": 0.8, "t": 0.7}
BATCH, SPEED = 32, 0.008
MATCH_S = 0.075


def examples(strip, wave):
    """Traces, edges in cells, and presence, of the beats that have something to teach about a wave."""
    window, peaks = WINDOWS[wave], strip.marks[:, PEAK]
    is_false = np.isnan(strip.marks[:, HAS_P]) & (np.diff(peaks, prepend=-1) < strips.FALSE_BEAT_S[1])
    rr = np.full(len(peaks), delineator.USUAL_RR_S)
    rr[np.flatnonzero(~is_false)[1:]] = np.diff(peaks[~is_false])
    table = np.column_stack([peaks, rr, 0 * rr, 0 * rr, 0 * rr + len(strip.samples) - 1])
    samples = strip.samples.astype("f4").reshape(-1, 1)
    traces, _ = network_inputs(samples, 0, strip.rate, table, window, blank_template(window))
    edges = (strip.marks[:, COLUMNS[wave]] - peaks[:, None] - window.start) / window.step
    present = strip.marks[:, HAS_P] if wave == "p" else np.where(np.isfinite(edges[:, 1]), 1.0, np.nan)
    useful = np.isfinite(present)
    return traces[useful], edges[useful], present[useful]


def fit(material, epochs):
    random = np.random.default_rng(0)
    learners = {wave: Learner(BLUR_CELLS[wave], random) for wave in WINDOWS}
    for epoch in range(epochs):
        varied = [strips.vary(strip, random) for strip in material]
        speed = SPEED * min(1.0, 2 * (1 - epoch / epochs) ** 1.5 + 0.01)
        for wave, learner in learners.items():
            parts = zip(*(examples(strip, wave) for strip in varied), strict=True)
            traces, edges, present = map(np.concatenate, parts)
            for batch in np.array_split(random.permutation(len(traces)), len(traces) // BATCH):
                learner.step(traces[batch], edges[batch], present[batch], speed)
    return {wave: learner.weights() for wave, learner in learners.items()}


def marked_spans(path, extension, rate):
    notes = wfdb.rdann(str(path), extension)
    t, symbols = notes.sample / rate, notes.symbol
    spans = defaultdict(list)
    for i in range(1, len(t) - 1):
        if symbols[i - 1] + symbols[i + 1] == "()":
            spans[symbols[i]].append((t[i - 1], t[i + 1]))
    return {wave: np.reshape(spans[symbol], (-1, 2)) for wave, symbol in zip(WINDOWS, "pNt", strict=True)}


def compare(path, tally):
    """Run lead II of a LUDB record through the real stages, and pair its waves with the marked ones."""
    record = wfdb.rdrecord(str(path), channel_names=["ii"])
    pipeline = Pipeline(Signal(record.fs, (Channel("II"),)), only=["filter", "detector", "features"])
    waves = [e for e in pipeline.run([Chunk(record.p_signal.astype("f4"))]) if isinstance(e, Waves)]
    marked = marked_spans(path, "ii", record.fs)
    if len(marked["qrs"]) < 2:
        return
    first, last = marked["qrs"][0, 1], marked["qrs"][-1, 0]
    for wave, slack in (("p", 0), ("qrs", 0.1)):
        found = np.array([(getattr(e, f"{wave}_on"), getattr(e, f"{wave}_off")) for e in waves], float)
        both = marked[wave], found.reshape(-1, 2)
        truth, found = (spans[(first < spans[:, 0]) & (spans[:, 0] <= last + slack)] for spans in both)
        tally[wave, "all"] += [*truth, *found]
        for span in truth:
            near = found[np.abs(found.mean(axis=1) - span.mean()) <= MATCH_S]
            tally[wave, "errors"] += list(near[:1] - span)
    ends = np.array([e.t_off or np.inf for e in waves] + [np.inf])
    tally["t"] += [np.abs(ends - end).min() for end in marked["t"][:, 1]]


def report(tally):
    for wave in ("p", "qrs"):
        errors = 1000 * np.array(tally[wave, "errors"])
        onset, end, width = np.median(np.abs([*errors.T, errors[:, 1] - errors[:, 0]]), axis=1)
        f1 = 200 * len(errors) / len(tally[wave, "all"])
        print(f"{wave:4} F1 {f1:.1f} %, median error: onset {onset:.1f}, end {end:.1f}, width {width:.1f} ms")
    errors = np.array(tally["t"])
    print(f"t    found {np.mean(errors <= MATCH_S):.1%}, median error: end {1000 * np.median(errors):.1f} ms")


def cross_validate(material, data, folds, epochs):
    subjects, tally = sorted({strip.subject for strip in material} - {"simulated"}), defaultdict(list)
    for fold in range(folds):
        held_out = subjects[fold::folds]
        weights = fit([strip for strip in material if strip.subject not in held_out], epochs)
        with patch.object(delineator, "weights", weights.get):
            for subject in held_out:
                if subject.startswith("ludb"):
                    compare(data / subject, tally)
    report(tally)


def save(weights):
    arrays = {f"{wave}_{part}": array for wave in weights for part, array in weights[wave]._asdict().items()}
    np.savez(delineator.WEIGHTS_FILE, **arrays)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", nargs="?", type=Path, default=ROOT.parent / "shared" / "data")
    parser.add_argument("--folds", type=int)
    parser.add_argument("--epochs", type=int, default=70)
    options = parser.parse_args()
    material = [*strips.ludb(options.data), *strips.qtdb(options.data), *strips.simulated()]
    if options.folds:
        cross_validate(material, options.data, options.folds, options.epochs)
    else:
        save(fit(material, options.epochs))


if __name__ == "__main__":
    main()
