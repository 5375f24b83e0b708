"""Train the delineator on LUDB and the QT database, or cross-validate it by subject.

python -m training.waves.train [--cross-validate]
"""

from collections import defaultdict

import numpy as np
import torch
import wfdb
from torch.nn import functional

from cardiobus.heart.events import Waves
from cardiobus.heart.ml import weights
from cardiobus.heart.signal import Channel, Chunk, Signal
from cardiobus.heart.waves import delineator
from cardiobus.heart.waves.network import END, ONSET, SEEN_HERE, SEEN_OVERALL
from cardiobus.heart.waves.windows import TRACES, WINDOWS, blank_template, network_inputs
from cardiobus.offline.pipeline import Pipeline

from ..common import options
from ..common.fitting import Stack, fit, layer
from . import strips
from .strips import COLUMNS, HAS_P, PEAK

BLUR_CELLS = {"p": 0.8, "qrs": 0.8, "t": 0.7}
DESIGN = [
    *(layer(12, 3, dilation=dilation, padded=True, residual=dilation > 1) for dilation in (1, 2, 4, 8, 16)),
    layer(4, relu=False),
]
BATCH, STEPS, RATE, PRESENCE_WEIGHT, FOLDS = 32, 7500, 0.008, 2.0, 3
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


def loss(scores, edges, present, blur):
    """Cross-entropies: of each edge over the cells, and of the wave's presence. NaN teaches nothing."""
    cells = torch.arange(scores.shape[1])
    seen = scores[..., SEEN_HERE].amax(1) + scores[..., SEEN_OVERALL].mean(1)
    total = PRESENCE_WEIGHT * functional.binary_cross_entropy_with_logits(seen, present)
    for column, marks in zip((ONSET, END), edges.T, strict=True):
        wanted = (-0.5 * ((cells - marks.nan_to_num()[:, None]) / blur) ** 2).softmax(1)
        errors = functional.cross_entropy(scores[..., column], wanted, reduction="none")
        total = total + (errors * ((marks >= 0) & (marks <= cells[-1]))).mean()
    return total


def varied_batches(material, wave, random):
    """Without end. Each pass varies every strip anew."""
    while True:
        parts = zip(*(examples(strips.vary(strip, random), wave) for strip in material), strict=True)
        columns = [torch.from_numpy(np.concatenate(part, dtype=np.float32)) for part in parts]
        for rows in np.array_split(random.permutation(len(columns[0])), len(columns[0]) // BATCH):
            yield [column[rows] for column in columns]


def train(material, wave, effort, folder):
    network, source = Stack(len(TRACES), DESIGN), varied_batches(material, wave, np.random.default_rng(0))

    def loss_at(_):
        traces, edges, present = next(source)
        return loss(network(traces), edges, present, BLUR_CELLS[wave])

    fit(network, loss_at, round(effort * STEPS), RATE, decay=0.02)
    network.save(folder, f"wave_{wave}", TRACES)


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
    tally_waves(waves, path, record.fs, tally)


def tally_waves(waves, path, rate, tally):
    marked = marked_spans(path, "ii", rate)
    if len(marked["qrs"]) < 2:
        return
    first, last = marked["qrs"][0, 1], marked["qrs"][-1, 0]
    for wave, slack in (("p", 0), ("qrs", 0.1)):
        found = np.array([(getattr(e, f"{wave}_on"), getattr(e, f"{wave}_off")) for e in waves], float)
        both = marked[wave], found.reshape(-1, 2)[np.isfinite(found.reshape(-1, 2)).all(axis=1)]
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


def cross_validate(material, given):
    subjects, tally = sorted({strip.subject for strip in material} - {"simulated"}), defaultdict(list)
    for fold in range(FOLDS):
        held_out, folder = subjects[fold::FOLDS], options.model_folder(given, fold)
        for wave in WINDOWS:
            train([strip for strip in material if strip.subject not in held_out], wave, given.effort, folder)
        with weights.using(folder):
            for subject in held_out:
                if subject.startswith("ludb"):
                    compare(given.data / subject, tally)
    report(tally)


def main():
    given = options.parser(__doc__).parse_args()
    material = [*strips.ludb(given.data), *strips.qtdb(given.data), *strips.simulated()]
    if given.cross_validate:
        cross_validate(material, given)
    else:
        for wave in WINDOWS:
            train(material, wave, given.effort, weights.SHIPPED)


if __name__ == "__main__":
    main()
