"""NumPy's `.npy`, with plain numbers only."""

from pathlib import Path

import numpy as np

from . import variables
from .contents import Contents, Request
from .tabular import interpret


def load(path: Path, request: Request) -> Contents:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    return interpret(variables.as_table("NumPy", {"column": array}), request)
