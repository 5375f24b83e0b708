"""Strips of ECG with marked waves, and endless variations on them."""

from dataclasses import dataclass, replace

import numpy as np
import wfdb

from cardiobus.heart.filters.band import StandardFilter, lag
from cardiobus.heart.simulator.patient import Patient

# The columns of `marks`, one row a beat: times, then whether it has a P wave. NaN is "not marked".
P_ON, P_OFF, QRS_ON, QRS_OFF, T_ON, T_OFF, PEAK, HAS_P = range(8)
COLUMNS = {"p": [P_ON, P_OFF], "qrs": [QRS_ON, QRS_OFF], "t": [T_ON, T_OFF]}
LONGEST_PR_S = 0.4
BEATS_PER_STRIP = 10
FALSE_BEAT_S = (0.2, 0.4)


@dataclass
class Strip:
    """The marks belong to the first column of `samples`. Other leads of the same heart may follow it."""

    subject: str
    samples: np.ndarray
    rate: float
    marks: np.ndarray


def filtered(samples, rate):
    return StandardFilter(rate, samples.shape[1]).push(np.ascontiguousarray(samples, np.float32))


def read_marks(path, extension, rate):
    notes = wfdb.rdann(str(path), extension)
    t, symbols = notes.sample / rate, [*notes.symbol, ""]
    rows, p = [], (np.nan, np.nan)
    for i, symbol in enumerate(notes.symbol):
        span = t[i - 1] if symbols[i - 1] == "(" else np.nan, t[i + 1] if symbols[i + 1] == ")" else np.nan
        if symbol == "p":
            p = span
        elif symbol == "N":
            has_p = t[i] - p[0] < LONGEST_PR_S
            # The marks of a strip start at a QRS complex, so the first beat's P wave is seldom among them.
            known = has_p if rows or has_p else np.nan
            rows.append([*(p if has_p else (np.nan, np.nan)), *span, np.nan, np.nan, t[i], known])
            p = np.nan, np.nan
        elif symbol == "t" and rows and t[i] - rows[-1][PEAK] < 0.7:
            rows[-1][T_ON : T_OFF + 1] = span
    return np.array(rows, float).reshape(-1, 8)


def ludb(data):
    for header in sorted((data / "ludb").glob("*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")))
        samples = filtered(record.p_signal, record.fs)
        for lead, name in enumerate(record.sig_name):
            marks = read_marks(header.with_suffix(""), name, record.fs)
            if len(marks) > 1:
                yield Strip(f"ludb/{header.stem}", np.roll(samples, -lead, axis=1), record.fs, marks)


def _cut(subject, samples, rate, marks):
    start, stop = (round(t * rate) for t in (marks[0, PEAK] - 1, marks[-1, PEAK] + 1))
    start, marks = max(start, 0), marks.copy()
    marks[:, :HAS_P] -= start / rate
    return Strip(subject, samples[start:stop], rate, marks)


def qtdb(data):
    """The marked runs, and a few runs with a ventricular beat, which is known to have no P wave."""
    for header in sorted((data / "qtdb").glob("*.hea")):
        path, subject = header.with_suffix(""), f"qtdb/{header.stem}"
        record = wfdb.rdrecord(str(path))
        samples = filtered(record.p_signal, record.fs)
        marks = read_marks(path, "q1c", record.fs)
        for run in np.split(marks, np.flatnonzero(np.diff(marks[:, PEAK]) > 2) + 1):
            for start in range(0, min(len(run) - 3, 3 * BEATS_PER_STRIP), BEATS_PER_STRIP):
                leads = np.roll(samples, start // BEATS_PER_STRIP % 2, axis=1)
                yield _cut(subject, leads, record.fs, run[start : start + BEATS_PER_STRIP])
        beats = wfdb.rdann(str(path), "atr")
        is_beat = np.isin(beats.symbol, list("NVAS"))
        t, symbols = beats.sample[is_beat] / record.fs, np.array(beats.symbol)[is_beat]
        early = [i for i in range(6, len(t) - 2) if symbols[i] == "V" and t[i] - t[i - 1] < 0.6]
        for i in early[:: max(len(early) // 3, 1)][:3]:
            run = np.full((7, 8), np.nan)
            run[:, PEAK], run[5, HAS_P] = t[i - 5 : i + 2], 0
            yield _cut(subject, samples, record.fs, run)


def simulated():
    """Rhythms of which the databases have too few. They teach only whether there is a P wave."""
    paces = {"flutter": [75, 100, 150], "vt": [140, 180], "paced": [70], "af": [90, 130], "tachy": [125]}
    paces |= {"pvc": [60, 90], "bigeminy": [75], "pac": [70]}
    rhythms = [(rhythm, bpm) for rhythm in paces for bpm in paces[rhythm]]
    for seed, (rhythm, bpm) in enumerate(rhythms, 100):
        patient = Patient(rhythm, 250, seed, bpm=bpm)
        beats = patient.beats(10, 1)[:BEATS_PER_STRIP]
        marks = np.full((len(beats), 8), np.nan)
        marks[:, PEAK:] = [(beat.t, beat.origin in ("sinus", "atrial")) for beat in beats]
        yield _cut("simulated", filtered(patient.samples(0, 11 * 250), 250), 250, marks)


def vary(strip, random):
    """Another heart that might have been: another lead, pace, P wave, noise and sampling rate."""
    others = strip.samples[:, 1:] @ random.normal(0, 0.2, strip.samples.shape[1] - 1)
    strip = replace(strip, samples=strip.samples[:, 0] + others, marks=strip.marks.copy())
    all_have_p = (
        np.isfinite(strip.marks[1:, COLUMNS["p"]]).all() and np.isfinite(strip.marks[:, QRS_ON]).all()
    )
    fibrillating = all_have_p and random.random() < 0.12
    moved = all_have_p and not fibrillating and random.random() < 0.5
    p_waves = _lift_p_waves(strip) if fibrillating or moved else []
    strip = _warp(strip, random, irregular=fibrillating or random.random() < 0.15)
    _plant_p_waves(strip, p_waves if moved else [], random)
    height = np.ptp(strip.samples)
    if fibrillating:
        strip.marks[:, HAS_P] = 0
        strip.samples += height * _atrial_waves(len(strip.samples), strip.rate, random)
    strip.samples += height * _noise(len(strip.samples), strip.rate, random)
    strip.samples *= -1 if random.random() < 0.25 else 1
    _move_peaks(strip, random)
    if random.random() < 0.3:
        _add_false_beats(strip, random)
    return strip


def _lift_p_waves(strip):
    """Take the P waves out. Each comes as its row, its edges and times from the QRS, and its samples."""
    lifted = []
    for row in np.flatnonzero(np.isfinite(strip.marks[:, P_ON])):
        on, off, qrs = strip.marks[row, [P_ON, P_OFF, QRS_ON]]
        first, stop = (round((t + lag(strip.rate)) * strip.rate) for t in (on - 0.01, off + 0.01))
        wave = strip.samples[first:stop]
        line = wave[0] + (wave[-1] - wave[0]) * np.arange(len(wave)) / len(wave)
        lifted.append(
            (row, np.array([on, off]) - qrs, np.arange(first, stop) / strip.rate - qrs, wave - line)
        )
        wave[:] = line
    strip.marks[:, COLUMNS["p"]] = np.nan
    return lifted


def _plant_p_waves(strip, lifted, random):
    """Put them back in another size and at another PR time, on top of the T wave if the pace is fast."""
    size = random.lognormal(-0.15, 0.35) * (-1 if random.random() < 0.1 else 1)
    stretch, earlier = random.uniform(0.75, 1.1), min(random.exponential(0.03), 0.13)
    t = np.arange(len(strip.samples)) / strip.rate
    for row, edges, times, wave in lifted:
        anchor = strip.marks[row, QRS_ON] - earlier
        near = slice(*t.searchsorted([anchor - LONGEST_PR_S, anchor + 0.1]))
        strip.samples[near] += size * np.interp(t[near], anchor + stretch * times, wave, 0, 0)
        strip.marks[row, COLUMNS["p"]] = anchor + stretch * edges


def _warp(strip, random, irregular):
    """Stretch all of it a little, and the rests between a T wave and the next beat a lot."""
    marks, length = strip.marks, len(strip.samples) / strip.rate
    rests = np.column_stack([marks[:-1, T_OFF], np.fmin(marks[1:, P_ON], marks[1:, QRS_ON] - 0.1)])
    rests = rests[rests[:, 1] > rests[:, 0] + 0.02]
    knots = np.array([0, *rests.ravel(), length])
    pieces = np.diff(knots)
    faster = random.random() < 0.3
    if irregular:
        pieces[1::2] *= random.uniform(0.05, 1.5, len(rests))
    if faster:
        pieces[1::2] *= random.uniform(0.05, 0.5)
        pieces *= random.uniform(0.7, 1)
    moved = np.cumsum([0, *pieces]) * random.uniform(0.88, 1.14)
    rate = random.choice([130.0, 250.0, 360.0, 500.0], p=[0.1, 0.3, 0.3, 0.3])
    source = np.interp(np.arange(0, moved[-1], 1 / rate), moved, knots) * strip.rate
    marks[:, :HAS_P] = np.interp(marks[:, :HAS_P], knots, moved)
    return replace(strip, samples=np.interp(source, np.arange(len(strip.samples)), strip.samples), rate=rate)


def _smooth_noise(size, rate, hz, random):
    knots = random.standard_normal(int(size / rate * hz) + 2)
    return np.interp(np.arange(size) * (hz / rate), np.arange(len(knots)), knots)


def _atrial_waves(size, rate, random):
    hz = random.uniform(4.5, 8) * (1 + 0.25 * _smooth_noise(size, rate, 4, random))
    wobble = 1 + 0.5 * _smooth_noise(size, rate, 2, random)
    return random.uniform(0, 0.04) * wobble * np.sin(2 * np.pi * np.cumsum(hz) / rate)


def _noise(size, rate, random):
    phase = 2 * np.pi * (random.uniform(0.1, 0.6) * np.arange(size) / rate + random.random())
    wander = random.exponential(0.05) * np.sin(phase)
    muscle = random.exponential(0.015) * _smooth_noise(size, rate, random.uniform(40, 160), random)
    motion = random.exponential(0.014) * _smooth_noise(size, rate, random.uniform(3, 15), random)
    return wander + (random.random() < 0.5) * muscle + (random.random() < 0.3) * motion


def _add_false_beats(strip, random):
    """Unmarked beats on the T waves spoil the template, as ectopic and false beats do."""
    false_beats = np.full_like(strip.marks, np.nan)
    false_beats[:, PEAK] = strip.marks[:, PEAK] + random.uniform(*FALSE_BEAT_S)
    both = np.concatenate([strip.marks, false_beats[random.random(len(false_beats)) < 0.5]])
    strip.marks = both[both[:, PEAK].argsort()]


def _move_peaks(strip, random):
    """A detector may settle on the marked peak, or on the largest swing of the complex, give or take."""
    if random.random() < 0.6:
        for row in strip.marks[np.isfinite(strip.marks[:, COLUMNS["qrs"]]).all(axis=1)]:
            wave = strip.samples[round(row[QRS_ON] * strip.rate) : round(row[QRS_OFF] * strip.rate) + 1]
            row[PEAK] = row[QRS_ON] + np.abs(wave - wave[0]).argmax() / strip.rate
    strip.marks[:, PEAK] += random.normal(0, 0.008) + random.normal(0, 0.002, len(strip.marks))
