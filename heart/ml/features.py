"""Named features. A table is a structured dtype, which the code that measures and the training share.

Compiled code fills a flat array by name, through `jit.intrinsics.fields`; Python reads it with `column`.
"""

from typing import Any

import numpy as np

FeatureTable = np.dtype[Any]


def feature_table(names: str, kind: str = "f4", **lengths: int) -> FeatureTable:
    """The features in `names`, in order. Each is one number, unless `lengths` makes it a run of them."""
    return np.dtype([(name, kind, (lengths[name],) if name in lengths else ()) for name in names.split()])


def feature_names(*tables: FeatureTable) -> list[str]:
    """A name for each number, such as `envelope[3]`. They are stored with the weights."""
    return [
        f"{name}[{place[0]}]" if place else name
        for table in tables
        for name in table.names or ()
        for place in np.ndindex(table[name].shape)
    ]


def width(table: FeatureTable) -> int:
    return len(feature_names(table))


def column(table: FeatureTable, name: str) -> int:
    return feature_names(table).index(name)
