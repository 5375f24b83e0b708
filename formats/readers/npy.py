"""NumPy's `.npy`, with plain numbers only."""

from pathlib import Path

import numpy as np

from .common import named_arrays
from .common.contents import Contents, ReadOptions
from .common.tabular import interpret


def load(path: Path, request: ReadOptions) -> Contents:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    return interpret(named_arrays.as_table("NumPy", {"column": array}), request)
