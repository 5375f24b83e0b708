"""Markers from a trigger channel, which holds a code for as long as a condition lasts."""

import numpy as np

from . import names
from .contents import MAX_MARKERS, FileMarker, Waveform

MAX_TRIGGERS = 8
BIOSEMI_CODE = 0xFFFF  # The higher bits of its Status channel tell the state of the amplifier.


def markers_in(waveform: Waveform) -> list[FileMarker]:
    """One wherever a channel that is named like a trigger changes to a code other than 0."""
    triggers = [i for i, column in enumerate(waveform.columns) if names.TRIGGER.search(column.name.strip())]
    return [marker for i in triggers[:MAX_TRIGGERS] for marker in _changes(waveform, i)]


def _changes(waveform: Waveform, column: int) -> list[FileMarker]:
    markers: list[FileMarker] = []
    name, first, before = waveform.columns[column].name.strip(), 0, 0.0
    for block in waveform.blocks([column], 0):
        with np.errstate(invalid="ignore"):
            codes = np.rint(np.nan_to_num(block[:, 0], posinf=0, neginf=0))
        if waveform.format == "BDF":
            codes %= BIOSEMI_CODE + 1
        changed = np.diff(codes, prepend=before) != 0
        if changed.sum() > 10 + len(codes) / 10 or len(markers) > MAX_MARKERS:
            return []  # It is a signal after all.
        markers += [
            FileMarker(first + int(i), f"{name} {codes[i]:.0f}") for i in np.flatnonzero(changed) if codes[i]
        ]
        first, before = first + len(codes), codes[-1]
    return markers
