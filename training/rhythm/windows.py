"""Labelled windows of single leads for the two waveform networks, and endless variations on them."""

from typing import NamedTuple

import numpy as np
from numba import njit

from cardiobus.heart.filters.band import StandardFilter
from cardiobus.heart.rhythm.lead_buffer import RATE, SPAN, LeadBuffer

from . import artefacts

_MARGIN = 2 * SPAN


def as_buffered(samples, rate):
    """A row per lead, filtered and resampled as the classifier gets them."""
    buffer = LeadBuffer(rate, samples.shape[1], 0)
    buffer.extend(StandardFilter(rate, samples.shape[1]).push(samples))
    return buffer.resample()


class Windows(NamedTuple):
    """`bank` holds pairs of leads end to end. The other arrays have a row for each window."""

    bank: np.ndarray
    centres: np.ndarray
    targets: np.ndarray
    shares: np.ndarray
    folds: np.ndarray
    speeds: np.ndarray
    noise: np.ndarray


class WindowCollector:
    def __init__(self):
        self._leads, self._rows, self._length = [np.zeros((2, _MARGIN), np.float32)], [], _MARGIN

    def add(self, source, recording, times, targets, weights=1.0, speeds=(0.87, 1.15), noise=1.0):
        """The windows centred on `times`. `speeds` and `noise` bound the variations that keep their label."""
        if not len(times):
            return
        leads = as_buffered(recording.samples, recording.rate)
        seconds = leads[:, : leads.shape[1] // (2 * RATE) * 2 * RATE].reshape(len(leads), -1, 2 * RATE)
        leads = leads / (np.median(np.ptp(seconds, axis=2), axis=1)[:, None] + 1e-3 * np.ptp(leads) + 1e-9)
        pairs = [leads[[0, -1]]] if len(leads) < 3 else [leads[[k, k - 1]] for k in range(len(leads))]
        for pair in pairs:
            each = np.ones(len(times))
            centres = self._length + np.asarray(times) * RATE
            self._rows.append(
                (
                    source,
                    centres,
                    targets,
                    each * weights,
                    each * recording.fold,
                    each[:, None] * speeds,
                    each * noise,
                )
            )
            self._leads.append(np.float32(pair))
            self._length += pair.shape[1]

    def windows(self, shares):
        """`shares` gives each source its part of the training."""
        sources = np.concatenate([[source] * len(centres) for source, centres, *_ in self._rows])
        centres, targets, weights, *rest = map(np.concatenate, list(zip(*self._rows, strict=True))[1:])
        for source in set(sources):
            weights[sources == source] *= shares[source] / weights[sources == source].sum()
        return Windows(np.hstack([*self._leads, self._leads[0]]), centres, targets, weights, *rest)


def noise_bank(data, random):
    """Minutes of artefacts, each of unit power."""
    source = artefacts.Artefacts(data, random)
    pieces = [source.motion(15_000, artefacts.RATE) if k % 2 else source.alone(15_000) for k in range(200)]
    pieces = [as_buffered(np.float32(piece)[:, None], artefacts.RATE)[0] for piece in pieces]
    return np.concatenate([piece / (piece.std() + 1e-9) for piece in pieces])


def varied(windows, rows, size, noise, loudest, random):
    """Leads for these rows, with another mixture of the leads, polarity, speed and noise; and the speeds."""
    count = len(rows)
    speeds = np.exp(random.uniform(*np.log(windows.speeds[rows]).T))
    mixtures = np.column_stack([np.ones(count), random.normal(0, 0.4, count) * (random.random(count) < 0.5)])
    mixtures = random.permuted(mixtures, axis=1) * random.choice([-1, 1], (count, 1))
    levels = np.exp(random.uniform(np.log(0.005), np.log(loudest), count)) * (random.random(count) < 0.6)
    starts = windows.centres[rows] + random.uniform(-0.25, 0.25, count) * RATE - speeds * size / 2
    leads = _cut(windows.bank, starts, speeds, mixtures, size)
    places = random.integers(len(noise) - size, size=count)
    leads += (
        np.float32(levels * windows.noise[rows])[:, None]
        * np.lib.stride_tricks.sliding_window_view(noise, size)[places]
    )
    return leads, speeds


def spliced(leads, share, random):
    """A `share` of the windows begin or end as another does, so that a network learns to judge the middle."""
    count, size = leads.shape
    chosen = np.flatnonzero(random.random(count) < share)
    outwards = (np.arange(size) - size / 2) / RATE * random.choice([-1, 1], (len(chosen), 1))
    fade = np.clip((outwards - random.uniform(0.3, 1.8, (len(chosen), 1))) / 0.15, 0, 1)
    leads[chosen] += fade * (leads[random.integers(count, size=len(chosen))] - leads[chosen])
    return leads


@njit(cache=True)
def _cut(bank, starts, speeds, mixtures, size):
    leads = np.zeros((len(starts), size), np.float32)
    for row in range(len(starts)):
        for lead in range(2):
            for k in range(size):
                place = starts[row] + k * speeds[row]
                before = int(place)
                value = bank[lead, before] + (place - before) * (bank[lead, before + 1] - bank[lead, before])
                leads[row, k] += mixtures[row, lead] * value
    return leads
