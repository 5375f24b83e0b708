"""OpenSignals, the program of BITalino and biosignalsplux, which saves text or HDF5."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...heart.signal import ChannelKind
from .common import time_stamps
from .common.contents import Column, Contents, ReadOptions, Values, Waveform, local_time
from .common.rows import GappedRows, Rows
from .common.tabular import Table, interpret

DeviceHeader = Mapping[str, Any]

BITALINO_SPAN_MV = 3.3 / 1100 * 1000  # the supply voltage over the sensor's gain
PLUX_SPAN_MV = 3.0 / 1000 * 1000
UNDECLARED = ("", "RAW", "CUSTOM")
COMPANIONS: dict[str, ChannelKind] = {
    "BVP": "ppg",
    "PPG": "ppg",
    "RESP": "resp",
    "PZT": "resp",
    "RIP": "resp",
}


class ScaledColumn(NamedTuple):
    """A sensor's column: value = count * scale + offset."""

    column: Column
    scale: float = 1.0
    offset: float = 0.0


def sensor(device: DeviceHeader, label: str, kind: str, bits: int | None, raw: bool) -> ScaledColumn:
    kind = kind.upper().partition("/")[0]
    if not kind.startswith("ECG"):
        return ScaledColumn(Column(label, "", None if kind in UNDECLARED else COMPANIONS.get(kind, "other")))
    if not (raw and bits):
        return ScaledColumn(Column(label, "" if raw else "mV", "ecg"))
    span = BITALINO_SPAN_MV if "bitalino" in str(device.get("device", "")).lower() else PLUX_SPAN_MV
    return ScaledColumn(Column(label, "mV", "ecg"), span / 2**bits, -span / 2)


def resolutions(device: DeviceHeader, count: int) -> list[int | None]:
    """The bits of the analogue channels, which come last in the list."""
    listed = [int(bits) for bits in np.ravel(device.get("resolution", []))]
    return [*listed[-count:]] if len(listed) >= count else [None] * count


def waveform(format: str, device: DeviceHeader, sensors: Sequence[ScaledColumn], rows: Rows) -> Waveform:
    """`rows` holds the sequence number, then a column per sensor."""
    rate = float(device.get("sampling rate", 0)) or None
    modulus = 16 if "bitalino" in str(device.get("device", "")).lower() else 1 << 16
    gapped = GappedRows(rows, time_stamps.counted(rows, modulus), rate)
    scales, offsets = np.array([(each.scale, each.offset) for each in sensors]).T

    def blocks(columns: Sequence[int], start: int) -> Iterator[Values]:
        for block in gapped.blocks([i + 1 for i in columns], start):
            yield block * scales[list(columns)] + offsets[list(columns)]

    started = local_time(*str(device.get("date")).split("-"), *str(device.get("time")).split(":"))
    columns = [each.column for each in sensors]
    return Waveform(format, rate, columns, gapped.length, blocks, started, notes=gapped.notes())


def devices_in(preamble: Sequence[str]) -> list[DeviceHeader]:
    """The devices of a text file's header, in the order of their columns."""
    for line in preamble:
        text = line[line.find("{") : line.rfind("}") + 1]
        # A spreadsheet doubles the quotes.
        for attempt in (text, re.sub(r'"("?)', r"\1", text)):
            try:
                header = json.loads(attempt)
            except ValueError:
                continue
            if "ColumnLabels" in header:
                return [header]
            found = [each for each in header.values() if isinstance(each, dict) and "column" in each]
            return sorted(found, key=lambda device: device.get("position", 0))
    return []


def from_text(table: Table, devices: list[DeviceHeader], places: list[int], request: ReadOptions) -> Contents:
    """`places` says where in a row each column of the table stands."""
    if titles := devices[0].get("ColumnLabels"):  # the program's first versions
        table.columns = [Column(str(titles[i]) if i < len(titles) else "") for i in places]
        return interpret(table, request)
    sensors, wanted, first = [], [0], 0
    for number, device in enumerate(devices, 1):
        titles, labels = device["column"], device.get("label") or device["column"][1:]
        kinds = [*device.get("sensor", []), *[""] * len(labels)]
        for i, bits in enumerate(resolutions(device, len(labels))):
            place = first + (
                titles.index(labels[i]) if labels[i] in titles else len(titles) - len(labels) + i
            )
            if place not in places:
                return interpret(table, request)  # columns were removed by hand: the header no longer applies
            values = table.head[:, places.index(place)]
            raw = not device.get("convertedValues") and not np.any(np.nan_to_num(values) % 1)
            label = str(labels[i]) if len(devices) == 1 else f"{number}/{labels[i]}"
            sensors.append(sensor(device, label, str(kinds[i]), bits, raw))
            wanted.append(places.index(place))
        first += len(titles)
    found = waveform("OpenSignals text", devices[0], sensors, table.select(wanted))
    found.notes += table.notes
    return found
