"""MATLAB files up to version 7, alone or with the `.info` that PhysioNet exports beside them."""

import re
import struct
import warnings
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .common import named_arrays
from .common.contents import (
    BoundedFile,
    Column,
    Contents,
    ReadOptions,
    UnreadableFile,
    Values,
    Waveform,
    beside,
    block_rows,
)
from .common.tabular import interpret
from .text import decoding

LARGEST = 200 << 20
HEADER, COMPRESSED = 128, 15
MISSING = -32768
INFO_ROW = re.compile(r"(?m)^\s*\d+\s+(.*?)\s+(-?[\d.]+(?:e[-+]?\d+)?)\s+(-?\d+)(?:[ \t]+(\S+))?[ \t]*$")


def load(path: Path, request: ReadOptions) -> Contents:
    from scipy.io import loadmat

    if _unpacked_size(path) > LARGEST:
        raise UnreadableFile(
            f"it unpacks to more than {LARGEST >> 20} MB. Save it with -v7.3, which is streamed."
        )
    with BoundedFile(path) as file, warnings.catch_warnings(action="ignore"):
        arrays = dict(_flattened("", loadmat(file, simplify_cells=True)))
    info = beside(path, ".info")
    if info and "val" in arrays:
        return _physionet(np.atleast_2d(arrays["val"]), next(decoding.batches(info), ""))
    table = named_arrays.as_table("MATLAB", arrays)
    if list(arrays) == ["val"] and not request.rate and request.kind != "rr":
        raise UnreadableFile(
            "it does not say its sampling rate. Put its .info or .hea beside it, or give --rate."
        )
    return interpret(table, request)


def _unpacked_size(path: Path) -> int:
    """The first bytes of a compressed variable say how large it is."""
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(HEADER)
        order = ">" if header.endswith(b"MI") else "<"
        while header.startswith(b"MATLAB") and len(tag := file.read(8)) == 8:
            kind, length = struct.unpack(f"{order}II", tag)
            end = file.tell() + length
            if kind == COMPRESSED:
                size += struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(1024), 8))[1]
            file.seek(end)
    return size


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Values]]:
    """Every array, with the fields of structures as `outer/inner`."""
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _flattened(f"{name}/{key}".lstrip("/"), inner)
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        if all(isinstance(each, str) for each in value):
            yield name, np.array(list(value), str)
        else:
            for i, inner in enumerate(value, 1):
                yield from _flattened(f"{name} {i}", inner)
    elif isinstance(value, np.ndarray | str | int | float):
        yield name, np.asarray(value)


def _physionet(values: Values, info: str) -> Waveform:
    rate = re.search(r"Sampling frequency:\s*([\d.]+)", info)
    rows = INFO_ROW.findall(info)
    if len(rows) != len(values):
        raise UnreadableFile(
            f"it has {len(values)} signals, and its .info lists {len(rows)}. Export both again."
        )
    gains = np.array([float(gain) or 200.0 for _, gain, _, _ in rows])
    bases = np.array([float(base) for _, _, base, _ in rows])

    def blocks(columns: Sequence[int], start: int) -> Iterator[Values]:
        size, wanted = block_rows(len(rows)), list(columns)
        for first in range(start, values.shape[1], size):
            digital = values[wanted, first : first + size].T
            yield np.where(digital == MISSING, np.nan, (digital - bases[wanted]) / gains[wanted])

    columns = [Column(name, unit) for name, _, _, unit in rows]
    return Waveform("MATLAB with .info", float(rate[1]) if rate else None, columns, values.shape[1], blocks)
