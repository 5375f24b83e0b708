"""HDF5: OpenSignals' own, MATLAB's version 7.3, and any other with plain arrays."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from . import opensignals
from .common import named_arrays
from .common.contents import Contents, ReadOptions, UnreadableFile, Values, Waveform
from .common.rows import Rows
from .common.tabular import interpret

MAX_OBJECTS = 10_000


def load(path: Path, request: ReadOptions) -> Contents:
    file = h5py.File(path, "r", locking=False)  # closes with the last of its datasets
    devices = [
        group for group in _members(file).values() if "sampling rate" in group.attrs and "raw" in group
    ]
    if devices:
        return _opensignals(devices)
    return interpret(named_arrays.as_table("HDF5", _variables(file)), request)


def _members(group: Any) -> dict[str, Any]:
    """What a group itself holds. Links and datasets that lead to other files are not followed."""
    own = {name: group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)}
    return {
        name: each
        for name, each in own.items()
        if isinstance(each, h5py.Group)
        or isinstance(each, h5py.Dataset)
        and not (each.external or each.is_virtual)
    }


def _variables(file: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    waiting = [file]
    for _ in range(MAX_OBJECTS):
        if not waiting:
            return found
        each = waiting.pop(0)
        found |= {
            f"{each.name}/{name}": np.asarray(value)
            for name, value in each.attrs.items()
            if np.size(value) == 1
        }
        if isinstance(each, h5py.Group):
            waiting += _members(each).values()
        elif each.shape is not None:
            found[each.name] = each
    raise UnreadableFile(f"it holds more than {MAX_OBJECTS} objects. Save the signal in a file of its own.")


def _text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def _opensignals(groups: list[Any]) -> Waveform:
    devices = [{key: _text(v) if isinstance(v, bytes) else v for key, v in g.attrs.items()} for g in groups]
    sensors, datasets = [], []
    for number, (group, device) in enumerate(zip(groups, devices, strict=True), 1):
        raw = _members(_members(group)["raw"])
        titles = sorted((name for name in raw if name.startswith("channel_")), key=lambda n: (len(n), n))
        for title, bits in zip(titles, opensignals.resolutions(device, len(titles)), strict=False):
            label, kind = (_text(raw[title].attrs.get(key, "")) for key in ("label", "sensor"))
            label = f"{number}/" * (len(groups) > 1) + (label or title)
            sensors.append(opensignals.sensor(device, label, kind, bits, raw[title].dtype.kind in "iu"))
            datasets.append(raw[title])
    if not datasets:
        raise UnreadableFile("it holds no analogue channel. Check that it was saved whole.")
    counter = _members(groups[0]["raw"]).get("nSeq")
    length = min(len(each) for each in [*datasets, *([] if counter is None else [counter])])

    def read(first: int, stop: int) -> Values:
        numbers = np.arange(first, stop) if counter is None else counter[first:stop]
        return np.column_stack([numbers, *(each[first:stop] for each in datasets)]).astype(np.float64)

    return opensignals.waveform(
        "OpenSignals HDF5", devices[0], sensors, Rows(length, len(datasets) + 1, read)
    )
