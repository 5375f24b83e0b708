"""Forecasts, waves and normal intervals against the MIT-BIH annotations, and what they cost.

python benchmarks/beat_features.py [DATA]
"""

import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import wfdb

from cardiobus.heart.events import Forecast, Waves
from cardiobus.heart.signal import Channel, Signal
from cardiobus.runtime.stage import Step
from cardiobus.services import detector, features, filter, forecaster

CLASSES = dict.fromkeys("NLRejB", "N") | dict.fromkeys("AaJSnF/fQ?", "other") | dict.fromkeys("VEr", "V")
FORECASTS = ("average", "regression", "adaptive")
MATCH_S, BLOCK_S, BASELINE = 0.15, 120, 20


def annotated(path, rate):
    """The time, class and rhythm of each beat."""
    notes, rhythm, rows = wfdb.rdann(str(path), "atr"), "", []
    for sample, symbol, note in zip(notes.sample, notes.symbol, notes.aux_note, strict=True):
        rhythm = note.strip("(\0 ") if note.startswith("(") else rhythm
        if symbol in CLASSES:
            rows.append((sample / rate, CLASSES[symbol], rhythm))
    return map(np.array, zip(*rows, strict=True))


def detected(signal, samples):
    """The steps that the later stages get."""
    first = filter.Filter(signal, filter.Settings())
    second = detector.Detector(signal, detector.Settings())
    size = round(BLOCK_S * signal.rate)
    for start in range(0, len(samples), size):
        raw = samples[start : start + size]
        step = Step(start, start + len(raw), raw=raw)
        step.filtered = first.step(step).samples
        step.events = second.step(step).events
        yield step


def run(stage, steps, kind, seconds):
    began = time.process_time()
    events = [event for step in steps for event in stage.step(step).events]
    seconds.append(time.process_time() - began)
    return [event for event in events if isinstance(event, kind)]


def paired(events, times):
    """Each event with the number of its annotated beat."""
    nearest = np.rint(np.interp([e.t for e in events], times, np.arange(len(times)))).astype(int)
    return [(i, e) for i, e in zip(nearest, events, strict=True) if abs(times[i] - e.t) <= MATCH_S]


def measure(path, tally):
    record = wfdb.rdrecord(str(path), channels=[0])
    signal = Signal(float(record.fs), (Channel("ECG"),))
    steps = list(detected(signal, record.p_signal.astype(np.float32)))
    t, classes, rhythms = annotated(path, record.fs)
    normal = np.append((classes[:-1] == "N") & (classes[1:] == "N") & (rhythms[:-1] == "N"), False)
    for name in FORECASTS:
        stage = forecaster.Forecaster(signal, forecaster.Settings(algorithm=name))
        for i, forecast in paired(run(stage, steps, Forecast, tally["seconds", name]), t):
            if i >= BASELINE and normal[i]:
                rr, mean = t[i + 1] - t[i], (t[i] - t[i - BASELINE]) / BASELINE
                error = abs(forecast.next - forecast.t - rr)
                tally[name].append((error, abs(mean - rr), error <= 2 * (forecast.sd or 0)))
    stage = features.Features(signal, features.Settings())
    for i, waves in paired(run(stage, steps, Waves, tally["seconds", "features"]), t):
        tally[classes[i], "V" if classes[i] == "V" else rhythms[i]].append(waves)


def main():
    data = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared" / "data"
    tally = defaultdict(list)
    for header in sorted((data / "mitdb").glob("*.hea")):
        measure(header.with_suffix(""), tally)
    if not tally:
        sys.exit(f"There are no records in {data / 'mitdb'}. Name the folder that holds mitdb.")
    for name in FORECASTS:
        error, baseline, covered = np.mean(tally[name], axis=0)
        within = f", {covered:.1%} within 2 sd" if name == "adaptive" else ""
        print(f"{name}: error {1000 * error:.1f} ms, {error / baseline:.1%} of the mean of 20's{within}")
    for title, key in {"sinus": ("N", "N"), "AF": ("N", "AFIB"), "ventricular": ("V", "V")}.items():
        with_p = np.mean([waves.p_on is not None for waves in tally[key]])
        width = np.median([waves.qrs_ms for waves in tally[key] if waves.qrs_ms])
        print(f"{title} beats: P wave in {with_p:.1%}, median QRS {width:.0f} ms")
    for name in ("adaptive", "features"):
        print(f"{name}: {1000 * np.median(tally['seconds', name]):.0f} ms of CPU for half an hour")


if __name__ == "__main__":
    main()
