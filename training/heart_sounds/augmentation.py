"""What the network learns from: spectrograms with a state for each frame, and ways to vary them."""

from typing import NamedTuple

import numpy as np

from cardiobus.heart.auscultation.network import DIASTOLE, NO_HEART, S1, S2, SYSTOLE
from cardiobus.heart.auscultation.spectrogram import BANDS, FRAME_RATE, RATE, WIDTH, log_power
from cardiobus.heart.resampling.sinc import resample
from cardiobus.heart.simulator.patient import Patient
from cardiobus.heart.simulator.sounds import centres

UNKNOWN = -1
SECONDS = 10  # of a made-up take


class Labelled(NamedTuple):
    frames: np.ndarray
    states: np.ndarray


def frames_of(sound, rate=RATE):
    return log_power(np.pad(resample(np.float32(sound), rate, RATE), WIDTH // 2, mode="edge"))


def labelled(frames, spans):
    times, states = np.arange(len(frames)) / FRAME_RATE, np.full(len(frames), UNKNOWN)
    for start, end, state in spans:
        states[(start <= times) & (times < end)] = state - 1
    return Labelled(frames, states)


def retimed(example, random):
    """The same heart at another rate, from 38 to 210 a minute, and now and then irregular."""
    runs = np.split(np.arange(len(example.states)), np.flatnonzero(np.diff(example.states)) + 1)
    cycle = np.exp(random.uniform(np.log(0.285), np.log(1.58)))
    spacing = np.interp(cycle, (0.28, 0.5, 0.8, 1.6), (0.15, 0.228, 0.3, 0.39)) * random.uniform(0.88, 1.12)
    usual = [np.median([len(run) for run in runs if example.states[run[0]] == state]) for state in range(3)]
    stretch = spacing * FRAME_RATE / (usual[S1] / 2 + usual[SYSTOLE] + usual[S2] / 2)
    scales = np.array([min(stretch, 1.1), 0, min(stretch, 1.1)])
    scales[SYSTOLE] = (spacing * FRAME_RATE - scales[S1] * (usual[S1] + usual[S2]) / 2) / usual[SYSTOLE]
    variation, picked = random.choice([0.03, 0.06, 0.22]), []
    for run in runs:
        state = example.states[run[0]]
        if state == DIASTOLE:
            length = max(2, round(cycle * FRAME_RATE * (1 + variation * random.normal()) - scales @ usual))
            picked.append(_lengthened(run, length))
        elif state != UNKNOWN:
            length = max(2, int(len(run) * scales[state] + random.random()))
            picked.append(run[((np.arange(length) + 0.5) * len(run) / length).astype(int)])
    order = np.concatenate(picked)
    return Labelled(example.frames[order], example.states[order])


def _lengthened(run, length):
    """Walks to and fro in the middle of a diastole, which keeps its texture."""
    if length <= len(run) or len(run) < 5:
        return run[np.linspace(0, len(run) - 1, length).round().astype(int)]
    return np.r_[run[:2], np.pad(run[2:-2], (0, length - len(run)), mode="reflect"), run[-2:]]


def simulated(random):
    patient = Patient(
        str(random.choice(["sinus", "sinus", "af", "pac"])),
        seed=int(random.integers(1000, 2**31)),
        heart_sounds=str(random.choice(["normal", "murmur"])),
        ecg=False,
        bpm=random.uniform(38, 210),
        noise=random.choice([0, 1, 1, 10]),
    )
    middles = np.ravel([centres(beat) for beat in patient.beats(SECONDS + 2)])
    half = min(0.05, 0.4 * np.abs(np.diff(middles)).min())
    edges = np.ravel(middles[:, None] + [-half, half])
    spans = np.column_stack((edges[:-1], edges[1:], np.arange(len(edges) - 1) % 4 + 1))
    return labelled(frames_of(patient.samples(0, SECONDS * RATE)[:, 0]), spans)


def no_heart(random):
    """Hiss or rumble, with any of hum, sway, swells like breath or speech, knocks and coarse rounding."""
    t = np.arange(SECONDS * RATE) / RATE
    sound = _coloured(len(t), random)
    if random.random() < 0.3:
        hz = random.choice([50, 60, random.uniform(25, 400)])
        sound += 10 ** random.uniform(-1, 2.5) * np.sin(2 * np.pi * hz * t)
    if random.random() < 0.1:
        sound += 10 ** random.uniform(1, 6) * np.sin(2 * np.pi * 10 ** random.uniform(-0.5, 1) * t)
    if random.random() < 0.35:
        knots = random.normal(size=int(SECONDS * random.uniform(0.5, 8)))
        swell = np.interp(t, np.linspace(0, SECONDS, len(knots)), knots)
        swell = swell if random.random() < 0.75 else np.sin(2 * np.pi * random.uniform(0.2, 2) * t)
        sound += _coloured(len(t), random) * np.exp(random.uniform(0.5, 2) * swell)
    if random.random() < 0.45:
        sound += _knocks(t, random) * 10 ** random.uniform(0.3, 2.5)
    if random.random() < 0.08:
        sound = np.round(sound / sound.std() * random.uniform(0.13, 0.3))
    return Labelled(frames := frames_of(sound), np.full(len(frames), NO_HEART))


def _knocks(t, random):
    """At random times, all of one sound or each of its own."""
    blows = np.zeros(len(t))
    times = random.integers(0, len(t), random.integers(2, 50))
    blows[times] = random.lognormal(0, random.choice([0.05, 0.7]), len(times))
    decay = np.exp(-t / 10 ** random.uniform(-3.3, -1.3))
    alike, noise = random.random() < 0.5, _coloured(len(t), random)
    knocks = np.fft.irfft(np.fft.rfft(blows) * np.fft.rfft(decay * noise if alike else decay))
    return knocks if alike else knocks * noise


def _coloured(length, random):
    hz = np.fft.rfftfreq(length, 1 / RATE)
    gain = (1 + hz / 10 ** random.uniform(0.5, 2.5)) ** -random.uniform(0, 3)
    if random.random() < 0.25:
        gain /= 1 + ((hz - random.uniform(25, 150)) / random.uniform(8, 60)) ** 4
    noise = np.fft.irfft(np.fft.rfft(random.normal(size=length)) * gain)
    return noise / noise.std()


def crop(example, length, random):
    middle = random.choice(np.flatnonzero(example.states != UNKNOWN))
    start = np.clip(middle - length // 2, 0, len(example.states) - length)
    return Labelled(
        example.frames[start : start + length].copy(), example.states[start : start + length].copy()
    )


def varied(example, other, random):
    """With another pitch, balance of S1 and S2, a murmur, or the heartless take `other` mixed or cut in."""
    frames, states = example
    loud = np.sort(frames, axis=0)[len(frames) * 19 // 20]
    other = other.frames + (loud - np.sort(other.frames, axis=0)[len(frames) * 19 // 20])
    if random.random() < 0.3:
        frames = frames + _swell(states == random.choice([S1, S2])) * random.uniform(-0.5, 0.5)
    if random.random() < 0.15:
        during = _swell(states == (SYSTOLE if random.random() < 0.8 else DIASTOLE))
        tone = -(((np.arange(BANDS) - random.uniform(5, 10)) / random.uniform(2, 5)) ** 2)
        rush = loud + tone + random.uniform(-1.2, 0.6) + random.normal(0, 0.25, frames.shape)
        frames = _mixed(frames, rush + np.log10(during + 1e-9))
    if random.random() < 0.35:
        frames = _mixed(frames, other + np.linspace(*random.uniform(-2, (-0.4, 0.6)), BANDS))
    if random.random() < 0.3:
        frames = frames[:, np.clip(np.arange(BANDS) + random.choice([-1, 1]), 0, BANDS - 1)]
    if random.random() < 0.12:
        cut = random.integers(len(frames) // 3, 2 * len(frames) // 3)
        lost = slice(cut, None) if random.random() < 0.5 else slice(cut)
        frames[lost], states[lost] = other[lost] + random.uniform(-5, 2), NO_HEART
        states[cut - 10 : cut + 10] = UNKNOWN
    return Labelled(np.float32(frames), states)


def _swell(mask):
    return np.convolve(mask, [0.25, 0.5, 0.25], "same")[:, None]


def _mixed(one, other):
    return np.log10(10.0**one + 10.0**other)
