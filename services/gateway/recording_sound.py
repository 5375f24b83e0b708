"""A stretch of a recording as sound: a design on its recorded events, or its own heart sounds."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from ...errors import CardiobusError
from ...formats.library import Library
from ...formats.library.entries import RecordingEntry
from ...formats.recording import Recording
from ...heart.events import Onset
from ...heart.signal import Samples
from ...offline.rendering import LEAD_IN_S, LEAD_OUT_S, RenderSpan, render
from ...sound.synth import RATE
from ...sound.synth.mixer import pcm16
from ...sound.synth.waveforms import converted
from ...sound.tuning import Tuning

LONGEST_S = 3600.0
LEVEL_FROM_S, LEVEL = 20, 0.8


def replay(
    library: Library,
    entry: RecordingEntry,
    start: float | None,
    duration: float | None,
    speed: float,
    tuning: Tuning,
) -> tuple[int, Iterator[bytes]]:
    """The number of stereo frames, and blocks of them in 16 bits. It ends after an hour of listening."""
    start = entry.start if start is None else start
    if not entry.start <= start < entry.end:
        raise CardiobusError(f"The recording runs from {entry.start:g} to {entry.end:g} s. Start in there.")
    stretch = RenderSpan(
        start, min(entry.end, start + (duration or entry.end), start + LONGEST_S * speed), speed
    )
    frames = round(stretch.heard_s * RATE)
    if tuning.design == "stethoscope":
        if speed != 1 or not entry.signal.columns("pcg"):
            raise CardiobusError(
                "The sound stethoscope plays recorded heart sounds, at speed 1. Choose another."
            )
        return frames, map(pcm16, _heart_sounds(Recording(library.path(entry.name)), start, frames))
    since = start - LEAD_IN_S
    under_way = [
        Onset(t=each.t, decided=each.t, label=each.label, confidence=each.confidence, evidence=each.evidence)
        for each in library.episodes(entry.name)
        if each.t < since and (each.end is None or each.end > start)
    ]
    events = Recording(library.path(entry.name)).events(since, stretch.end + LEAD_OUT_S)
    return frames, map(pcm16, render(chain(under_way, events), stretch, tuning))


def _heart_sounds(recording: Recording, start: float, frames: int) -> Iterator[Samples]:
    """The sound as it was recorded, brought to a good level. Each second is resampled with its neighbours."""
    rate, column = recording.signal.rate, recording.signal.columns("pcg")[0]
    size, first = round(rate), round(start * rate)
    heard = round(size * RATE / rate)

    def sound(low: int, high: int) -> Samples:
        values = recording.samples(low, high)[:, column]
        known = np.isfinite(values)
        return np.where(known, values - values[known].mean(), 0) if known.any() else np.zeros_like(values)

    peak = np.percentile(np.abs(sound(first, min(first + LEVEL_FROM_S * size, recording.stop + 1))), 99.9)
    for second, done in enumerate(range(0, frames, heard)):
        around = sound(first + (second - 1) * size, first + (second + 2) * size) * (LEVEL / (peak or 1))
        middle = converted(around, heard / size)[heard : 2 * heard][: frames - done]
        yield np.repeat(np.clip(middle, -1, 1)[:, None], 2, axis=1)
