"""Making a correction: it is checked against the recording as it now stands, and then logged."""

import math
import secrets
import time
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from ...errors import CardiobusError
from ...heart import beat_similarity
from ...heart.events import AamiClass, Beat, BeatClass, Episode, Onset
from ..recording import corrections as c
from ..recording.corrected import CorrectedRecording

NEAR_S = 0.05
"""A time names the beat that is this near it, and no beat is put this near another."""

SNAP_S, BASELINE_S = 0.06, 0.3
SCAN_VALUES = 1 << 20
MOST_LEADS = 4


def correct(path: Path, edit: c.Edit, author: str, snap: bool = False) -> c.Correction:
    """With `snap`, a beat that is added or moved goes to the ECG's peak nearby."""
    with c.editing(path) as log:
        checked = _checked(CorrectedRecording(path, log), edit, snap)
        log.append(c.Correction(secrets.token_hex(8), author, time.time(), checked))
    return log[-1]


def _checked(recording: CorrectedRecording, edit: c.Edit, snap: bool) -> c.Edit:
    if isinstance(edit, c.Undo):
        ids = [each.id for each in recording.corrections.in_force]
        if not ids or (edit.of and edit.of not in ids):
            raise CardiobusError("There is no such correction to undo.")
        return c.Undo(edit.of or ids[-1])
    if isinstance(edit, c.AddBeat):
        return replace(edit, t=_free_place(recording, edit.t, snap))
    if isinstance(edit, c.ExcludeStretch):
        start, end = max(edit.t, _start(recording)), min(edit.end, _end(recording))
        if not start < end:
            raise CardiobusError("A stretch to exclude must lie in the recording, and end after it starts.")
        return c.ExcludeStretch(start, end)
    if isinstance(edit, c.RejectEpisode):
        return replace(edit, t=_episode_at(recording, edit))
    t = beat_at(recording, edit.t)
    if isinstance(edit, c.MoveBeat):
        return c.MoveBeat(t, _free_place(recording, edit.to, snap, but=t), _class_of(recording, t))
    return replace(edit, t=t)


def _start(recording: CorrectedRecording) -> float:
    return recording.first / recording.signal.rate


def _end(recording: CorrectedRecording) -> float:
    return recording.stop / recording.signal.rate


def _beats_near(recording: CorrectedRecording, t: float) -> list[float]:
    return [beat.t for beat in recording.events(t - NEAR_S, t + NEAR_S, [Beat])]


def beat_at(recording: CorrectedRecording, t: float) -> float:
    if not (near := _beats_near(recording, t)):
        raise CardiobusError(f"There is no beat at {t:.3f} s. Choose one that is marked.")
    return min(near, key=lambda each: abs(each - t))


def _class_of(recording: CorrectedRecording, t: float) -> AamiClass:
    classes = recording.events(t, t + NEAR_S, [BeatClass])
    return next((each.label for each in classes if isinstance(each, BeatClass) and each.t == t), "N")


def _free_place(recording: CorrectedRecording, t: float, snap: bool, but: float | None = None) -> float:
    if not _start(recording) <= t < _end(recording) or recording.corrections.excludes(t, t):
        raise CardiobusError(f"{t:.3f} s is excluded, or outside the recording. Choose another place.")
    t = _peak_near(recording, t) if snap else t
    if any(each != but for each in _beats_near(recording, t)):
        raise CardiobusError(f"There is a beat at {t:.3f} s already. Move or relabel that one.")
    return t


def _peak_near(recording: CorrectedRecording, t: float) -> float:
    """In the lead that the beats around were found in. Without an ECG, `t` itself."""
    rate, leads = recording.signal.rate, recording.signal.columns("ecg")
    if not leads:
        return t
    around = (each for each in recording.events(t - 5, t + 5, [Beat]) if isinstance(each, Beat))
    lead = leads[min(next((each.lead for each in around), 0), len(leads) - 1)]
    middle, wide, near = round(t * rate), round(BASELINE_S * rate), round(SNAP_S * rate)
    values = recording.samples(middle - wide, middle + wide + 1)[:, lead]
    if np.isnan(values[wide]):
        return t
    return (
        middle
        - near
        + int(np.nanargmax(np.abs(values - np.nanmedian(values))[wide - near : wide + near + 1]))
    ) / rate


def _episode_at(recording: CorrectedRecording, edit: c.RejectEpisode) -> float:
    """The time at which it was recorded: an exclusion may have moved its start."""
    original = CorrectedRecording(recording.path, ())
    for each in original.events(edit.t - NEAR_S, edit.t + NEAR_S, [Onset, Episode]):
        if isinstance(each, Onset | Episode) and each.label == edit.label:
            start = recording.corrections.episode_start(each.t, getattr(each, "end", None), each.label)
            if start is not None and abs(start - edit.t) <= NEAR_S:
                return each.t
    raise CardiobusError(f"No such episode begins at {edit.t:.3f} s. Choose one that is listed.")


def beats_shaped_like(path: Path, t: float) -> list[float]:
    """The times of all beats that look like the one at `t`. It reads the whole recording."""
    recording = CorrectedRecording(path)
    rate, leads = recording.signal.rate, recording.signal.columns("ecg")[:MOST_LEADS]
    if not leads:
        raise CardiobusError("Without an ECG, beats have no shape. Relabel them one by one.")
    t, reach = beat_at(recording, t), math.ceil(beat_similarity.REACH_S * rate)
    first = round(t * rate) - reach
    wanted = beat_similarity.templates(
        recording.samples(first, first + 2 * reach)[:, leads], t * rate - first, rate
    )
    times = np.fromiter((beat.t for beat in recording.events(kinds=[Beat])), float)
    found, size = {t}, SCAN_VALUES // len(recording.signal.channels)
    for first in range(recording.first, recording.stop, size):
        inside = times[slice(*times.searchsorted([first / rate, (first + size) / rate]))]
        samples = recording.samples(first - reach, first + size + reach)[:, leads]
        shapes = beat_similarity.shapes(samples, inside * rate - first + reach, rate)
        found.update(inside[beat_similarity.alike(shapes, wanted)].tolist())
    return sorted(found)
