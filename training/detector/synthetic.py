"""Synthetic ECGs, for the shapes and rates that the recordings lack."""

import numpy as np

from cardiobus.heart.detectors.scoring import Reference

from ..common.noise import log_uniform
from .corpus import RATE, Ecg

_AROUND = np.arange(-RATE // 2, RATE) / RATE
"""The times of a drawn wave, from its R peak."""


def draw(random, seconds):
    rr = log_uniform(random, 0.195, 2.5) if random.random() < 0.6 else random.uniform(0.5, 1.2)
    wide, paced = random.random() < 0.3, random.random() < 0.12 and rr > 0.45
    usual = _complex(random, rr, wide or paced, paced)
    ectopics = [_complex(random, rr, True, False) * log_uniform(random, 0.5, 3.5) for _ in range(2)]
    times, normal = _rhythm(random, rr, seconds)
    p_wave, p_times = _atria(random, rr, times[normal], seconds)
    if random.random() < 0.35 and rr > 0.45:
        beating = ~_in_standstill(random, times)
        times, normal = times[beating], normal[beating]

    lead = np.zeros(round(seconds * RATE) + 2 * len(_AROUND))
    breath = 1 + random.uniform(0, 0.25) * np.sin(times * random.uniform(1, 2.5))
    for time, is_normal, gain in zip(times, normal, breath, strict=True):
        _add(lead, time, gain * (usual if is_normal else ectopics[int(random.random() < 0.25)]))
    for time in p_times:
        _add(lead, time, p_wave)
    lead = lead[RATE // 2 :][: round(seconds * RATE)]
    return Ecg(lead[None].astype(np.float32), Reference(times, normal))


def _add(lead, time, wave):
    lead[round(time * RATE) :][: len(wave)] += wave


def _bump(at, rise, fall=None):
    return np.exp(-0.5 * ((_AROUND - at) / np.where(at > _AROUND, rise, fall or rise)) ** 2)


def _complex(random, rr, wide, paced):
    """QRS and T. The QRS spans 1; the T wave may be taller, but never as steep."""
    width = random.uniform(0.014, min(0.034, 0.1 * rr)) if wide else random.uniform(0.0035, 0.014)
    wave = _bump(0, width * random.uniform(0.8, 1.25), width * random.uniform(0.8, 1.25))
    wave -= (
        random.uniform(0, 0.7) ** 3
        * 2
        * _bump(-width * random.uniform(1.8, 3), width * random.uniform(0.5, 1))
    )
    wave -= random.random() ** 2 * _bump(width * random.uniform(1.8, 3.2), width * random.uniform(0.6, 1.5))
    if random.random() < 0.2:
        wave += random.uniform(0.2, 0.8) * _bump(random.uniform(0.03, 0.07), random.uniform(0.007, 0.015))
    wave /= np.ptp(wave)
    if paced:
        wave += (
            random.choice([-1, 1])
            * log_uniform(random, 0.2, 4)
            * _bump(-random.uniform(1.5, 2.3) * width, 0.002)
        )

    scale = min(rr, 1.3) ** 0.6
    rise = random.uniform(0.03, 0.07) * scale
    tallest = min(2.2, 0.45 * rise / width)
    height = (
        random.uniform(0.4, 1) * tallest if random.random() < 0.35 else random.uniform(0, min(0.5, tallest))
    )
    sign = -1 if random.random() < (0.85 if wide else 0.25) else 1
    wave += sign * height * _bump(random.uniform(0.21, 0.35) * scale, rise, rise * random.uniform(0.6, 1))
    return wave * random.choice([-1, 1])


def _rhythm(random, rr, seconds):
    """Steady or irregular, with no, some or every other beat premature, and now and then a pause."""
    scatter = random.choice([0.01, 0.04, 0.25], p=[0.4, 0.4, 0.2])
    ectopy = random.choice([0, 0.1, 1], p=[0.5, 0.35, 0.15]) if rr > 0.45 else 0
    pauses = random.choice([0, 0.06], p=[0.8, 0.2])
    times, normal = [random.uniform(0, rr)], [True]
    while times[-1] < seconds:
        interval = rr * np.exp(scatter * random.normal())
        premature = random.random() < (ectopy if normal[-1] else 0.15 * (ectopy < 1))
        if premature:
            interval = max(0.28, min(rr, 1) * random.uniform(0.45, 0.8))
        elif not normal[-1]:
            interval *= 1.3
        elif random.random() < pauses:
            interval += log_uniform(random, 0.5, 12)
        times.append(times[-1] + max(interval, 0.19))
        normal.append(not premature)
    return np.round(np.array(times[:-1]) * RATE) / RATE, np.array(normal[:-1], bool)


def _in_standstill(random, times):
    """Which beats are left out, for some seconds in every twenty, while the P waves go on."""
    return times % 20 > 20 - log_uniform(random, 3, 12)


def _atria(random, rr, conducted, seconds):
    """P waves before the beats, or at their own pace as in heart block, or flutter waves."""
    height = random.choice([-1, 1]) * log_uniform(random, 0.04, 0.45)
    kind = random.choice(["sinus", "block", "flutter"], p=[0.72, 0.2, 0.08])
    if kind == "flutter":
        return height * _bump(0, 0.05, 0.025), np.arange(0, seconds, random.uniform(0.18, 0.26))
    width, at = random.uniform(0.013, 0.03), -random.uniform(0.12, 0.26) * min(rr, 1) ** 0.5
    wave = _bump(at, width, width * random.uniform(0.5, 1))
    wave -= random.choice([0, random.uniform(0.2, 0.8)]) * _bump(at + 2 * width, width)
    return height * wave, np.arange(0, seconds, random.uniform(0.5, 1)) if kind == "block" else conducted
