"""Pulses to learn from: bedside records labelled by their ECG, drawn ones of other shapes, and noise."""

from typing import NamedTuple

import numpy as np
import wfdb
from scipy import signal

from cardiobus import detect_beats
from cardiobus.heart.filters.smoothing import Smoother
from cardiobus.heart.pulse import upstrokes

NEAR_S, LEAST_AGREEMENT = 0.15, 0.8
BEFORE_ALARM_S = 75


class PulseRecord(NamedTuple):
    """`beats` are the times of the R peaks."""

    name: str
    rate: float
    samples: np.ndarray
    beats: np.ndarray


def bedside(folder, seconds=None):
    for header in sorted(folder.glob("*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")))
        if "PLETH" in record.sig_name:
            samples = record.p_signal[: seconds and round(seconds * record.fs)].astype(np.float32)
            leads = [i for i, name in enumerate(record.sig_name) if name not in ("PLETH", "RESP")]
            beats = detect_beats(samples[:, leads], record.fs) / record.fs
            yield PulseRecord(header.stem, record.fs, samples[:, record.sig_name.index("PLETH")], beats)


def candidates(samples, rate):
    """The times, slopes and features of all upstrokes."""
    smoother = Smoother(rate, upstrokes.TICK_RATE, 0)
    smoother.use_window(upstrokes.SMOOTHING_S, slope=True)
    lead = int(upstrokes.BEFORE_S * smoother.rate) + 2
    slope = np.r_[np.zeros(lead), smoother.push(samples)]
    ticks = upstrokes.find(slope, lead, len(slope) - upstrokes.ticks_after(smoother.rate), smoother.rate)
    parts = [upstrokes.measure(slope, ticks[i : i + 32], smoother.rate) for i in range(0, len(ticks), 32)]
    features = np.concatenate([np.empty((0, len(upstrokes.FEATURES))), *parts], dtype=np.float32)
    return np.array([smoother.time(tick - lead) for tick in ticks]), slope[ticks], features


def steepest(times, slopes, expected, window):
    """For each expected time, the steepest upstroke near it, or -1."""
    spans = zip(
        np.searchsorted(times, expected - window), np.searchsorted(times, expected + window), strict=True
    )
    return np.array([a + slopes[a:b].argmax() if b > a else -1 for a, b in spans], int)


def arrival(record):
    """The record's delay from R peak to upstroke, or None if ECG and pulse are too noisy to agree on one."""
    times, slopes, _ = candidates(record.samples, record.rate)
    if min(len(times), len(record.beats)) < 20:
        return None
    tall = times[slopes > 0.4 * np.percentile(slopes, 85)]
    lags = np.arange(0.1, 1.5, 0.01)
    counts = [
        np.sum(
            np.searchsorted(tall, record.beats + lag + 0.05)
            > np.searchsorted(tall, record.beats + lag - 0.05)
        )
        for lag in lags
    ]
    best = int(np.convolve(counts, np.ones(7), "same").argmax())
    return lags[best] if 2 * counts[best] >= LEAST_AGREEMENT * (len(tall) + len(record.beats)) else None


def labelled(samples, rate, expected):
    times, slopes, features = candidates(np.asarray(samples, np.float32), rate)
    labels, found = np.zeros(len(times), bool), steepest(times, slopes, expected, NEAR_S)
    labels[found[found >= 0]] = True
    return features, labels


def coloured(count, rate, random):
    """Noise of unit size, in a band of its own."""
    low = 10 ** random.uniform(-1.5, 0.3)
    high = min(low * 10 ** random.uniform(0.6, 2.5), 0.45 * rate)
    band = signal.butter(random.integers(1, 3), (low, high), "bandpass", fs=rate, output="sos")
    noise = signal.sosfilt(band, random.standard_normal(count))
    return noise / noise.std()


def disturbed(samples, rate, random):
    """With hiss, and with bursts of movement."""
    size, t = np.nanstd(samples), np.arange(len(samples)) / rate
    bursts = sum(
        np.exp(-(((t - at) / random.uniform(0.2, 1.5)) ** 2))
        for at in random.uniform(0, t[-1], 1 + int(t[-1] / 20))
    )
    hiss = random.standard_normal(len(t)) * 10 ** random.uniform(-2.5, -0.7)
    return samples + size * (
        hiss + coloured(len(t), rate, random) * (random.uniform(0, 0.15) + random.uniform(0, 1) * bursts)
    )


def of_record(record, lag, random):
    """As it is; and slower and faster, disturbed."""
    yield labelled(record.samples, record.rate, record.beats + lag)
    for speed in (random.uniform(0.75, 1), random.uniform(1, 1.5)):
        rate = record.rate * speed
        yield labelled(disturbed(record.samples, rate, random), rate, (record.beats + lag) / speed)


def drawn(random, seconds=40):
    """Young people have a taller dicrotic wave and more sinus arrhythmia than any patient in the records."""
    rate, usual = random.choice([25, 32, 50, 64, 100]), 60 / np.exp(random.uniform(np.log(32), np.log(210)))
    sway, spread, early = (
        random.uniform(0, 0.18) * min(usual, 1),
        random.choice([0.02, 0.03, 0.2]),
        random.choice([0, 0, 0.15]),
    )
    breath_s, beats = random.uniform(3, 10), [random.uniform(0, usual)]
    while beats[-1] < seconds:
        rr = usual * (1 + sway * np.sin(2 * np.pi * beats[-1] / breath_s)) * np.exp(spread * random.normal())
        beats.append(beats[-1] + max(rr, 0.26))
        if random.random() < early and usual > 0.65:
            beats += [beats[-1] + max(0.45, usual * random.uniform(0.55, 0.8)), beats[-1] + 2 * usual]
    t, trace, scale = np.arange(0, seconds, 1 / rate), 0.0, min(usual, 1.1) ** 0.5
    rise, fall = random.uniform(0.025, 0.06) * scale, random.uniform(0.12, 0.5) * scale
    delay, width, height = (
        random.uniform(0.26, 0.42) * scale,
        random.uniform(0.05, 0.11) * scale,
        random.uniform(0, 0.55),
    )
    for at, rr in zip(beats, np.diff(beats, prepend=-usual), strict=True):
        since = np.clip(t - at, -1, 5)
        wave = np.exp(-np.maximum(since, 0) / fall) / (1 + np.exp(-since / (0.6 * rise)))
        wave = wave + 0.7 * height * np.exp(-0.5 * ((since - delay) / width) ** 2)
        trace = trace + wave * min(rr / usual, 1.2) ** 1.5 * (
            1 + sway * np.sin(2 * np.pi * at / breath_s + 1)
        )
    trace = trace + random.uniform(0, 1) * np.sin(2 * np.pi * t / breath_s)
    if random.random() < 0.5:
        trace = signal.sosfilt(
            signal.butter(1, random.uniform(0.2, 1), "highpass", fs=rate, output="sos"), trace
        )
    return labelled(disturbed(trace, rate, random) if random.random() < 0.6 else trace, rate, np.array(beats))


def no_pulse(random, seconds=30):
    """A clip that lies on the table, in fine or in coarse steps."""
    rate = random.choice([25, 64, 100])
    noise = coloured(seconds * rate, rate, random)
    return labelled(np.round(noise * 10 ** random.uniform(-0.3, 2.5)), rate, np.empty(0))
