"""Finding the next beat that a reviewer should look at."""

from pathlib import Path
from typing import Literal

import numpy as np
from msgspec import Struct

from ...heart.beat_table import UNCLASSED, BeatTable
from ...heart.events import Beat, BeatClass
from ...heart.hrv.normal import EXTRA, LONG, PREMATURE, UNUSABLE
from ..recording.corrected import CorrectedRecording

Wanted = Literal["doubtful", "ectopic"]
SCAN_S = 900.0
LEAD_IN_S, LEAD_OUT_S = 180.0, 10.0
"""What the judgement of an interval's timing looks at."""

BY_CLASS = {
    "ectopic": {"S": "a supraventricular beat", "V": "a ventricular beat", "F": "a fusion beat"},
    "doubtful": {"Q": "a beat that fits no class", UNCLASSED: "a beat without a class"},
}
BY_STATUS = {
    PREMATURE: "early for a normal beat",
    LONG: "a long interval: a beat may be missing before it",
    EXTRA: "it may be no beat: its two intervals add up to one",
    UNUSABLE: "the first beat after lost or unusable signal",
}


class FoundBeat(Struct):
    t: float
    reason: str


def next_beat(path: Path, t: float, wanted: Wanted, backwards: bool = False) -> FoundBeat | None:
    """The nearest such beat after `t`, or before it. One that a person has relabelled is not in doubt."""
    recording = CorrectedRecording(path)
    first, last = (row / recording.signal.rate for row in (recording.first, recording.stop))
    edge = min(max(t, first), last)
    while first <= edge <= last:
        start, end = (edge - SCAN_S, edge) if backwards else (edge, edge + SCAN_S)
        found = [each for each in _flagged(recording, start, end, wanted) if abs(each.t - t) > 1e-6]
        if found:
            return found[-1] if backwards else found[0]
        edge = start if backwards else end
    return None


def _flagged(recording: CorrectedRecording, start: float, end: float, wanted: Wanted) -> list[FoundBeat]:
    confirmed = recording.corrections.confirmed
    table = BeatTable(bool(recording.signal.columns("ecg")), confirmed)
    for event in recording.events(start - LEAD_IN_S, end + LEAD_OUT_S, [Beat, BeatClass]):
        table.add(event)
    (times, _, status), labels = table.intervals(), table.labels()
    found = []
    for row in np.flatnonzero((times >= start) & (times < end) & (status != 0)).tolist():
        reason = BY_CLASS[wanted].get(labels[row])
        # An early or extra beat spoils the interval after it too, whose own beat is not at fault.
        if (
            wanted == "doubtful"
            and not reason
            and row
            and (status[row] == LONG or status[row] != status[row - 1])
        ):
            reason = BY_STATUS.get(int(status[row]))
        if reason and (wanted == "ectopic" or times[row] not in confirmed):
            found.append(FoundBeat(float(times[row]), reason))
    return found
