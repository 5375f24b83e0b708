"""HL7's annotated ECG (aECG), the XML that electrocardiographs export for trials."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from .common import names, xml_text
from .common.contents import Column, FileMarker, ReadOptions, UnreadableFile, Values, Waveform, compact_time
from .common.rows import GappedRows, Gaps, in_memory
from .text import decoding

LARGEST = 64 << 20
MAX_LEADS = 64
MEASUREMENT = re.compile(r"MDC_ECG_(WAVC|BEAT|TIME_PD|AMPL|ANGLE|HEART_RATE)")


class SequenceSet(NamedTuple):
    """Leads that were recorded together. `head` is the time of their first sample, as the file spells it."""

    head: str
    rate: float
    leads: dict[Column, Values]

    @property
    def length(self) -> int:
        return max(map(len, self.leads.values()))


def load(path: Path, request: ReadOptions) -> Waveform:
    root = xml_text.parse(decoding.whole(path, LARGEST))
    # Median beats stand deeper, under `derivation`.
    sets = list(filter(None, map(_set, root.findall("component/series/component/sequenceSet"))))
    if not sets:
        raise UnreadableFile("it holds annotations, but no samples. Export it with its waveforms.")
    longest = max(sets, key=lambda each: each.length / each.rate)
    leads: dict[Column, Values] = {}
    for each in sets:
        if (each.head, each.rate, each.length) == (longest.head, longest.rate, longest.length):
            leads |= each.leads
    if len(leads) > MAX_LEADS:
        raise UnreadableFile(f"it has more than {MAX_LEADS} leads. Export the standard ones.")
    table = np.full((longest.length, len(leads)), np.nan)
    for i, values in enumerate(leads.values()):
        table[: len(values), i] = values
    found = GappedRows(in_memory(table), Gaps(), longest.rate).waveform("HL7 aECG", list(leads))
    found.started = compact_time(longest.head)
    annotations = root.findall("component/series/subjectOf/annotationSet/component/annotation")
    found.markers = [marker for each in annotations if (marker := _marker(each, found.started, longest.rate))]
    return found


def _attribute(parent: Element, path: str, name: str = "value") -> str:
    return "" if (element := parent.find(path)) is None else element.get(name, "")


def _quantity(parent: Element, path: str, unit_size: Callable[[str], float | None], default: float) -> float:
    """A number with a unit, in mV or in seconds."""
    if not (value := _attribute(parent, path)):
        return default
    return float(value) * (unit_size(_attribute(parent, path, "unit")) or 1.0)


def _set(element: Element) -> SequenceSet | None:
    head, period, leads = "", 0.0, {}
    for sequence in element.findall("component/sequence"):
        code = _attribute(sequence, "code", "code")
        if sequence.find("value/increment") is not None:
            head, period = (
                _attribute(sequence, "value/head"),
                _quantity(sequence, "value/increment", names.seconds, 0),
            )
        elif (digits := sequence.findtext("value/digits", "")).strip() and "TIME" not in code:
            scale = _quantity(sequence, "value/scale", names.millivolts, 1)
            origin = _quantity(sequence, "value/origin", names.millivolts, 0)
            unit = "mV" if names.millivolts(_attribute(sequence, "value/scale", "unit")) else ""
            name = re.sub(r"^AV(?=[RLF]$)", "aV", code.removeprefix("MDC_ECG_LEAD_"))
            column = Column(name, unit, "ecg" if "LEAD" in code else None)
            leads[column] = origin + scale * np.array(digits.replace(",", " ").split(), np.float64)
    return SequenceSet(head, float(f"{1 / period:.7g}"), leads) if leads and period > 0 else None


def _marker(annotation: Element, started: float | None, rate: float) -> FileMarker | None:
    """An annotation with a time, unless it is one of the machine's measurements of each beat."""
    if MEASUREMENT.match(code := _attribute(annotation, "code", "code")):
        return None
    text = (annotation.findtext("value") or "").strip() or _attribute(annotation, "value", "code") or code
    for boundary in annotation.findall("support/supportingROI/component/boundary"):
        path = "value/low" if boundary.find("value/low") is not None else "value"
        kind, value = _attribute(boundary, "code", "code"), _attribute(boundary, path)
        if kind == "TIME_RELATIVE" and value:
            return FileMarker(_quantity(boundary, path, names.seconds, 0) * rate, text)
        if kind == "TIME_ABSOLUTE" and started and (moment := compact_time(value)):
            return FileMarker((moment - started) * rate, text)
    return None
