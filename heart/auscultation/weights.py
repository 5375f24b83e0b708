"""The fitted arrays beside this module. The scripts of training/heart_sounds make them."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

NamedArrays = dict[str, NDArray[Any]]
FOLDER = Path(__file__).parent


@cache
def load(name: str) -> NamedArrays:
    with np.load(FOLDER / f"{name}.npz", allow_pickle=False) as arrays:
        return dict(arrays)
