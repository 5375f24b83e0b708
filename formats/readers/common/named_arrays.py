"""Named arrays, as MATLAB, HDF5 and NumPy files hold them, taken as a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import names
from .contents import Column, UnreadableFile, Values
from .rows import Rows
from .tabular import Table

HEAD = 2500
MAX_COLUMNS = 512


def as_table(format: str, variables: Mapping[str, Any]) -> Table:
    """The arrays as long as the longest, or as one named ECG, are the columns. They may lie on disk."""
    arrays = {name: each for name, each in variables.items() if _is_series(each)}
    if not arrays:
        raise UnreadableFile("it holds no array of numbers. Check that it is the right file.")
    leads = [each for name, each in arrays.items() if names.role(Column(_leaf(name))) in ("ecg", "pcg")]
    length = max(max(each.shape) for each in leads or arrays.values())
    arrays = {name: each for name, each in arrays.items() if max(each.shape) == length}
    places = [(name, i) for name, each in arrays.items() for i in range(each.size // length)]

    def select(wanted: Sequence[int]) -> Rows:
        def read(first: int, stop: int) -> Values:
            parts = {name: _rows(arrays[name], first, stop) for name in {places[i][0] for i in wanted}}
            return np.column_stack([parts[places[i][0]][:, places[i][1]] for i in wanted])

        return Rows(length, len(wanted), read)

    columns = [column for name, each in arrays.items() for column in _columns(name, each, variables)]
    head = select(range(len(places))).read(0, min(length, HEAD))
    return Table(format, columns, head, select, _rate(variables))


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _is_series(array: Any) -> bool:
    shape = array.shape or ()
    wide = len(shape) == 2 and min(shape) > MAX_COLUMNS
    return array.dtype.kind in "iuf" and len(shape) in (1, 2) and array.size > 1 and not wide


def _rows(array: Any, first: int, stop: int) -> Values:
    transposed = len(array.shape) == 2 and array.shape[1] > array.shape[0]
    part = array[:, first:stop].T if transposed else array[first:stop]
    return np.asarray(part, np.float64).reshape(stop - first, -1)


def _texts(variables: Mapping[str, Any], titles: Sequence[str], count: int) -> list[str] | None:
    for name, each in variables.items():
        if _leaf(name).lower() in titles and each.dtype.kind in "US" and each.size == count:
            return [str(text).strip() for text in np.ravel(each[()]).astype(str)]
    return None


def _columns(name: str, array: Any, variables: Mapping[str, Any]) -> list[Column]:
    count, whole = array.size // max(array.shape), names.with_unit(_leaf(name))
    if names.role(whole) == "other":
        return [whole] * count
    numbered = [whole.name] if count == 1 else [f"{whole.name} {i + 1}" for i in range(count)]
    labels = _texts(variables, ("labels", "label", "channels", "leads"), count) or numbered
    units = _texts(variables, ("units", "unit"), count) or [whole.unit] * count
    return [Column(label, unit) for label, unit in zip(labels, units, strict=True)]


def _rate(variables: Mapping[str, Any]) -> float | None:
    for name, each in variables.items():
        if each.size == 1 and each.dtype.kind in "iuf" and (value := float(np.ravel(each[()])[0])) > 0:
            if names.RATE.search(_leaf(name)) or _leaf(name).lower() == "hz":
                return value
            # AcqKnowledge gives the interval between samples.
            if name == "isi" and (unit := _texts(variables, ["isi_units"], 1)) and names.seconds(unit[0]):
                return 1 / (value * (names.seconds(unit[0]) or 1.0))
    return None
