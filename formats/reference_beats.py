"""Reading the beats of a WFDB annotation file."""

from pathlib import Path

import numpy as np

from ..errors import CardiobusError
from ..heart.detectors.scoring import Reference


def read_reference(path: Path, rate: float) -> Reference:
    """`rate` is the signal's. It counts where the file states no resolution of its own."""
    import wfdb

    if not path.is_file():
        raise CardiobusError(f"{path}: there are no such annotations. Name their suffix with --annotator.")
    try:
        marks = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
        order = np.argsort(marks.sample, kind="stable")
        symbols = [str(marks.symbol[i]) for i in order]
        reference = Reference.from_symbols(marks.sample[order] / (marks.fs or rate), symbols)
    except Exception as error:
        raise CardiobusError(f"{path}: it is no WFDB annotation file. Copy it again.") from error
    if not len(reference.times):
        raise CardiobusError(f"{path}: it marks no beats. Name a file that does with --annotator.")
    return reference
