"""Polar's `.hrm` exercise files, where they were recorded beat by beat."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..common import intervals
from ..common.contents import Column, ReadOptions, RrSeries, UnreadableFile, Values, local_time
from ..common.rows import spooled
from . import decoding

BEAT_BY_BEAT = "238"


def load(path: Path, request: ReadOptions) -> RrSeries:
    settings = dict(re.findall(r"(?m)^\s*(\w+) *= *(\S+)", next(decoding.batches(path))))
    if settings.get("Interval") != BEAT_BY_BEAT:
        raise UnreadableFile(
            "it holds averaged heart rates, not beats. Set the watch to record R-R intervals."
        )
    found = intervals.from_rows("Polar HRM", spooled(_lengths(path), 1), [Column("RR", "ms")])
    day = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", settings.get("Date", ""))
    if day:
        found.started = local_time(*day.groups(), *settings.get("StartTime", "").split(":"))
    return found


def _lengths(path: Path) -> Iterator[Values]:
    section = ""
    for text in decoding.batches(path):
        lengths = []
        for line in text.split("\n"):
            word = (line.split() or [""])[0]
            if word.startswith("["):
                section = word.lower()
            elif section == "[hrdata]" and word.isdecimal():
                lengths.append(float(word))
        yield np.array(lengths).reshape(-1, 1)
