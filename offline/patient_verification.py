"""A capture of the artificial patient, compared with its original."""

from typing import NamedTuple

import numpy as np
from msgspec import Struct

from ..errors import CardiobusError
from ..heart.playback import alignment, fidelity, resampling
from ..heart.playback.alignment import Alignment, in_band
from ..heart.playback.fidelity import Fidelity
from ..heart.signal import Floats
from .ecg_excerpt import BLOCK_ROWS, EcgExcerpt, beats_in

FORMAT_VERSION = 1
FASTEST_HZ = 1000.0
MOST_VALUES = 1 << 24


class Verification(Struct):
    """The original's time `t` lies at `delay_s + t * (1 + drift_ppm / 1e6)` in the capture."""

    format_version: int
    delay_s: float
    drift_ppm: float
    compared_s: tuple[float, float]
    leads: list[Fidelity]


class Overlay(NamedTuple):
    """The first lead and its restored copy, from `start` seconds into the original."""

    start: float
    rate: float
    original: Floats
    copy: Floats


def verify(original: EcgExcerpt, capture: EcgExcerpt) -> tuple[Verification, Overlay]:
    rate = min(original.rate, FASTEST_HZ)
    wanted, got = _whole(original, rate), _whole(capture, rate) / capture.scale
    found = _aligned(wanted, got, rate)
    if found is None:
        raise CardiobusError(
            f"{capture.path} holds nothing that matches {original.path}. Check the channels and the rate."
        )
    places = found.place(np.arange(len(wanted), dtype=np.float64))
    first, stop = np.searchsorted(places, (-0.5, len(got) - 0.5)).tolist()
    wanted, got = wanted[first:stop], _at(got, places[first:stop])
    bands, overlays = in_band(wanted, rate), []
    leads: list[Fidelity] = []
    for copy, channel in zip(got.T, capture.leads, strict=True):
        band = in_band(copy, rate)
        likeness = [abs(fidelity.correlation(each, band)) for each in bands.T]
        best = int(np.argmax(likeness))
        if likeness[best] < alignment.LEAST_CORRELATION and leads:
            continue
        lead = wanted[:, best]
        copy, gain = fidelity.restored(lead, copy, rate)
        beats = beats_in(lead, rate), beats_in(copy, rate)
        leads.append(
            fidelity.measure((original.leads[best].name, channel.name), (lead, copy), beats, gain, rate)
        )
        overlays.append(Overlay(first / rate, rate, lead, copy))
    span = (first / rate, stop / rate)
    return Verification(FORMAT_VERSION, found.offset / rate, 1e6 * (found.pace - 1), span, leads), overlays[0]


def _whole(excerpt: EcgExcerpt, rate: float) -> Floats:
    longest = MOST_VALUES / rate / len(excerpt.leads)
    if not alignment.SHORTEST_S <= excerpt.duration <= longest:
        raise CardiobusError(
            f"{excerpt.path}: {excerpt.duration:.0f} s cannot be compared, only {alignment.SHORTEST_S:g} to "
            f"{longest:.0f} s. Give --duration, or fewer channels."
        )
    return np.concatenate(list(excerpt.blocks(rate)))


def _aligned(original: Floats, capture: Floats, rate: float) -> Alignment | None:
    """The capture's first lead against the lead of the original that it is most like."""
    got, best, closest = in_band(capture[:, 0], rate), None, 0.0
    for lead in original.T:
        wanted = in_band(lead, rate)
        if found := alignment.align(wanted, got, rate):
            places = found.place(np.arange(len(wanted), dtype=np.float64))
            inside = (places >= 0) & (places < len(got))
            moved = np.interp(places[inside], np.arange(len(got)), got)
            if (likeness := abs(fidelity.correlation(wanted[inside], moved))) > closest:
                best, closest = found, likeness
        if closest > 0.99:
            break
    return best


def _at(values: Floats, places: Floats) -> Floats:
    """Rows between the samples, a block at a time."""
    margin = resampling.reach(1.0) + 1
    padded = np.pad(values, ((margin, margin), (0, 0)), "reflect")
    blocks = []
    for some in np.array_split(places, 16 * len(places) // BLOCK_ROWS + 1):
        first = max(int(some[0]), 0)
        blocks.append(
            resampling.sample_at(padded[first : int(some[-1]) + 2 * margin], some - first + margin, 1.0)
        )
    return np.concatenate(blocks)
