"""DICOM waveforms, such as a resting 12-lead ECG, through pydicom."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.filereader import read_dataset, read_preamble
from pydicom.uid import DeflatedExplicitVRLittleEndian

from .common import names
from .common.contents import (
    BoundedFile,
    Column,
    FileMarker,
    ReadOptions,
    UnreadableFile,
    Waveform,
    compact_time,
)
from .common.rows import GappedRows, Gaps, in_memory

LARGEST = 128 << 20
META_GROUP = 2
LEAD = re.compile(r"\b(?:Lead[ _])?(I{1,3}|aV[RLF]|V[1-9]R?)\b", re.IGNORECASE)


def load(path: Path, request: ReadOptions) -> Waveform:
    if path.stat().st_size > LARGEST:
        raise UnreadableFile(f"it is larger than {LARGEST >> 20} MB, the limit for DICOM. Export it as EDF.")
    # The warnings are about fields that break the standard.
    with warnings.catch_warnings(action="ignore"), BoundedFile(path) as file:
        read_preamble(file, force=False)
        meta = read_dataset(file, False, True, stop_when=lambda tag, *_: tag.group != META_GROUP)
        if meta.get("TransferSyntaxUID") == DeflatedExplicitVRLittleEndian:
            raise UnreadableFile(
                "it is deflated, and could unpack to any size. Convert it with `dcmconv +te`."
            )
        file.seek(0)
        return _waveform(pydicom.dcmread(file, stop_before_pixels=True))


def _waveform(dataset: Any) -> Waveform:
    groups = dataset.get("WaveformSequence")
    if not groups:
        raise UnreadableFile("it is DICOM with a picture or a PDF, but no samples. Export it as a waveform.")
    # The others are median beats, or shorter parts of the same seconds.
    number = max(range(len(groups)), key=lambda i: _preference(groups[i]))
    group = groups[number]
    if group.WaveformSampleInterpretation in ("MB", "AB"):
        raise UnreadableFile("its samples are companded telephone audio. Export it as WAV.")
    columns = [_column(channel, i) for i, channel in enumerate(group.ChannelDefinitionSequence, 1)]
    rate = float(group.SamplingFrequency)
    found = GappedRows(in_memory(dataset.waveform_array(number)), Gaps(), rate).waveform("DICOM", columns)
    found.started = compact_time(str(dataset.get("AcquisitionDateTime", "")))
    found.markers = [
        marker for each in dataset.get("WaveformAnnotationSequence", []) for marker in _markers(each, rate)
    ]
    return found


def _preference(group: Any) -> tuple[bool, float, int]:
    seconds = group.NumberOfWaveformSamples / float(group.SamplingFrequency)
    return (
        group.get("WaveformOriginality") != "DERIVED" or seconds > 2,
        seconds,
        group.NumberOfWaveformChannels,
    )


def _code(item: Any, sequence: str, field: str) -> str:
    return str(codes[0].get(field, "")) if (codes := item.get(sequence)) else ""


def _column(channel: Any, number: int) -> Column:
    title = _code(channel, "ChannelSourceSequence", "CodeMeaning") or channel.get("ChannelLabel", "")
    unit = _code(channel, "ChannelSensitivityUnitsSequence", "CodeValue")
    if (lead := LEAD.search(title)) and names.role(Column(title)) != "other":
        return Column(lead[1], unit, "ecg")
    return Column(title or f"channel {number}", unit)


def _markers(annotation: Any, rate: float) -> list[FileMarker]:
    """Free text at a moment. Coded annotations are the machine's own measurements of each wave."""
    if not (text := annotation.get("UnformattedTextValue")):
        return []
    for key, scale, first in (("ReferencedSamplePositions", 1.0, 1), ("ReferencedTimeOffsets", rate, 0)):
        if (places := annotation.get(key)) is not None:
            return [FileMarker((float(np.ravel(places)[0]) - first) * scale, str(text))]
    return []
