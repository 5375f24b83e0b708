from pathlib import Path

import numpy as np

from .contents import Contents, Intervals, Request, Unreadable


def locate(path: Path) -> Path:
    if not path.exists():
        raise Unreadable("there is no such file. Check the path.")
    return path


def load(path: Path, request: Request) -> Contents:
    if path.suffix == ".hea":
        from . import wfdb_record

        return wfdb_record.load(path, request)
    if path.suffix in (".wav", ".flac"):
        from . import audio

        return audio.load(path, request)
    rows = np.loadtxt(path, delimiter=",", skiprows=int(path.read_text()[0] == "t"), ndmin=2)
    rr = rows[:, -1] / 1000
    table = np.column_stack([rows[:, 0] if rows.shape[1] > 1 else np.cumsum(rr), rr])
    return Intervals("text", lambda: iter([table]))
