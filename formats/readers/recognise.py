"""Which format a file has, told from its content."""

import gzip
import re
import struct
from importlib import import_module
from pathlib import Path

from . import wfdb_header
from .common.contents import Contents, ReadOptions, UnreadableFile, beside
from .text import decoding

HEAD = 4096
RECORDING = "recording"

SIGNATURES = {
    rb"\x89MCAP": RECORDING,
    rb"XDF:": "xdf",
    rb"(.{512})?\x89HDF\r\n\x1a\n": "hdf5",
    rb"MATLAB 5": "matlab",
    rb"\x93NUMPY": "npy",
    rb"(0 {7}|\xffBIOSEMI)[^\n]{244}[ \d\0]{4}[^\n]{256}": "edf",
    rb"(RIFF|RIFX|RF64)....WAVE|riff\x2e\x91|fLaC|FORM....AIF|caff\0": "audio",
    rb"OggS|ID3[\x02-\x04]|\xff[\xfb\xf3\xe3]": "audio",
}
REFUSALS = {
    rb"PK\x03\x04": "it is a zip archive or a workbook. Unpack it, or save the sheet as CSV.",
    rb"\xd0\xcf\x11\xe0": "it is an Office document. Save the sheet as CSV.",
    rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8": "it is a picture or a PDF. Export the samples, as CSV or EDF.",
    rb"....ftyp": "it is MP4 or M4A audio. Convert it to WAV or FLAC.",
    rb"version https://git-lfs": "it only points to a file in Git LFS. Fetch that with `git lfs pull`.",
    rb"(?i)\s*<(!doctype|html|\?xml)": "it is a web page or XML. Get the raw file, or export it as CSV.",
}
UNKNOWN = "its format is not one that cardiobus reads. Export it as CSV, EDF, WFDB or WAV."


def recognise(path: Path) -> tuple[str, Path]:
    """The module that reads a file, and the file to give it: one of a pair stands for both."""
    path = _existing(path)
    with path.open("rb") as file:
        head = file.read(HEAD)
    if not head:
        raise UnreadableFile("it is empty. Export it again.")
    if head.startswith(decoding.GZIP + b"\x08"):
        with gzip.open(path) as packed:
            return "xdf" if packed.read(4) == b"XDF:" else _kind_of_text(path), path
    found = next((name for mark, name in SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None)
    if (found != "audio" or path.suffix.lower() == ".dat") and (header := _its_header(path)):
        return "wfdb_record", header
    if found or _is_old_matlab(head):
        return found or "matlab", path
    for mark, refusal in REFUSALS.items():
        if re.match(mark, head, re.DOTALL):
            raise UnreadableFile(refusal)
    if b"Sampling frequency:" in head and b"val has" in head and (values := beside(path, ".mat")):
        return "matlab", values
    return _kind_of_text(path), path


def load(module: str, path: Path, request: ReadOptions) -> Contents:
    contents: Contents = import_module(f"{__package__}.{module}").load(path, request)
    return contents


def _existing(path: Path) -> Path:
    if path.is_dir():
        raise UnreadableFile("it is a folder. Name a file in it.")
    if path.is_file():
        return path
    if path.exists():
        raise UnreadableFile("it is a pipe or a device, not a file. Save it to a file first.")
    if (header := Path(f"{path}.hea")).is_file():  # WFDB's tools name a record without a suffix
        return header
    from ...heart.simulator.patient import RHYTHMS

    cure = f"For the simulated patient, write sim:{path}." if str(path) in RHYTHMS else "Check the path."
    raise UnreadableFile(f"there is no such file. {cure}")


def _its_header(path: Path) -> Path | None:
    """The WFDB header that describes a signal file."""
    header = beside(path, ".hea")
    if header is None or header == path:
        return None
    try:
        files = {trace.file for trace in wfdb_header.parse(header).traces}
    except UnreadableFile:
        return None
    return header if path.suffix.lower() in {Path(name).suffix.lower() for name in files} else None


def _is_old_matlab(head: bytes) -> bool:
    """Version 4 has no signature, only a header of five small numbers and a name."""
    if len(head) < 24:
        return False
    kind, _, _, imaginary, name = struct.unpack_from("<5I", head)
    return kind in range(52) and imaginary < 2 and bool(re.fullmatch(rb"[A-Za-z]\w*\0", head[20 : 20 + name]))


def _kind_of_text(path: Path) -> str:
    with decoding.open_text(path) as file:
        text = file.read(HEAD).rstrip("\0")
    if len(re.findall(r"[\0-\x08\x0e-\x19\ufffd]", text)) > 2 + len(text) / 50:
        cure = "it has no header. Put the record's .hea file beside it."
        raise UnreadableFile(cure if path.suffix.lower() == ".dat" else UNKNOWN)
    if re.search(r"(?m)^\s*\[Params\]", text):
        return "text.polar_hrm"
    return "wfdb_record" if wfdb_header.is_header(text) or path.suffix.lower() == ".hea" else "text.table"
