"""The table of formats, and which of them a file has, told from its content."""

import gzip
import re
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, cast

from . import wfdb_header
from .common.contents import Contents, ReadOptions, UnreadableFile, beside
from .text import decoding


class FileFormat(NamedTuple):
    """A module of this folder that has `load(path, request)`, and how its files begin.

    A signature of bytes is matched with the file as it is; one of text, after decoding it. Suffixes only
    say what to take from a folder.
    """

    module: str
    suffixes: str
    signature: bytes | str


RECORDING = "own_recording"
RR_LISTS = r'(?i)(?![^\n]*e[ck]g)(?=[^\n]*\b(rr|ibi))[^\n]*\n.*[,;\t] ?"?(\[ ?\d{3}|\d{3,4}[ |]\d{3,4}\b)'
"""A column of intervals whose cells hold several, as a strap reports them."""
FORMATS = (
    FileFormat(RECORDING, ".mcap", rb"\x89MCAP"),
    FileFormat("xdf", ".xdf .xdfz", rb"XDF:"),
    FileFormat("hdf5", ".h5 .hdf5", rb"(.{512})?\x89HDF\r\n\x1a\n"),
    FileFormat("matlab", ".mat", rb"MATLAB 5|[\0-\x33]\0{3}.{8}[\0\1]\0{3}[\2-\x40]\0{3}[A-Za-z]\w*\0"),
    FileFormat("npy", ".npy", rb"\x93NUMPY"),
    FileFormat("edf", ".edf .bdf", rb"(0 {7}|\xffBIOSEMI)[^\n]{244}[ \d\0]{4}[^\n]{256}"),
    FileFormat("dicom", ".dcm", rb".{128}DICM"),
    FileFormat("audio", ".wav", rb"(RIFF|RIFX|RF64)....WAVE|riff\x2e\x91|FORM....AIF|caff\0"),
    FileFormat("audio", ".flac", rb"fLaC|OggS|ID3[\x02-\x04]|\xff[\xfb\xf3\xe3]"),
    FileFormat("m4a", ".m4a", rb"....ftyp"),
    FileFormat("ishne", ".ecg", rb"ISHNE1\.0"),
    FileFormat("fit", ".fit", rb"[\x0c\x0e].{7}\.FIT"),
    FileFormat("parquet", ".parquet", rb"PAR1"),
    FileFormat("workbook", ".xls", rb"\xd0\xcf\x11\xe0"),
    FileFormat("zip_archive", ".zip .xlsx .xlsm .xlsb .ods", rb"PK\x03\x04"),
    FileFormat(
        "biopac", ".acq", rb"..([\x1e-\xff]\0\0\0..\0\0[\1-\xff]\0|\0\0\0[\x1e-\xff]\0\0..\0[\1-\xff])"
    ),
    FileFormat("brainvision", ".vhdr", r"\W*Brain ?Vision.{0,20} Header File"),
    FileFormat("hl7_aecg", ".xml", r"\s*<.*?(?<=[<:])AnnotatedECG"),
    FileFormat("text.polar_hrm", ".hrm", r"(.*\n)?\s*\[Params\]"),
    FileFormat("text.labchart", ".txt", r"(.*\n)?\W*Interval=.*\n\W*ChannelTitle="),
    FileFormat("text.acqknowledge", ".txt", r".*sec/sample[^\n]*\n\W*\d+ channels?\b"),
    FileFormat("text.bids", "", r'(?=.*"Columns")\s*\{.*"SamplingFrequency"'),
    FileFormat("text.json_log", ".json", r'\s*[\[{].*"(?i:samples|rrdata|signal|ecg)"\s*:\s*\['),
    FileFormat("text.json_log", "", r'(\s*(//|```)[^\n]*\n)*\s*(\{\s*"|\[\s*[\[{])'),
    FileFormat("text.list_cells", ".csv", r'.*[,;\t] ?"*\[ ?(-?[\d.]+[,; ]+){7}'),
    FileFormat("text.list_cells", ".csv", RR_LISTS),
    FileFormat("text.table", ".csv .tsv .txt .rr .gz", r""),
)
SHARED_SUFFIXES = (".json", ".xml")
"""Most files with these hold no signal, so a folder's are taken only if their content is recognised."""
SUFFIXES = frozenset(" ".join([".hea", *(each.suffixes for each in FORMATS)]).split()) - {*SHARED_SUFFIXES}

REFUSALS = {
    rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8": "it is a picture or a PDF. Export the samples, as CSV or EDF.",
    rb"7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar": "it is no zip archive. Unpack it.",
    rb"version https://git-lfs": "it only points to a file in Git LFS. Fetch that with `git lfs pull`.",
    rb"ANN  1\.0": "it holds an ISHNE file's annotations. Name the .ecg file that they belong to.",
    rb"\x80[\x02-\x05][\x95c}\]]": "it is a pickle, which could run any code. Save it as CSV or Parquet.",
    rb"SQLite format": "it is a database. Export its table of samples as CSV.",
    rb"(?i)\W*<(!doctype html|html)": "it is a web page. Get the raw file.",
    rb"\W*<\?xml(?!.*AnnotatedECG)": "it is XML, but no HL7 aECG. Export it as that, as DICOM or as CSV.",
}
UNKNOWN = "its format is not one that cardiobus reads. Export it as CSV, EDF, WFDB or WAV."
NO_SIGNAL = re.compile(r"^~\$|^sub-.*_events\.tsv$")
"""Excel's lock files, and the markers of a BIDS recording."""
HEADERS = {".dat": "the record's .hea", ".eeg": "its .vhdr"}
WFDB_FLAC = rb"fLaC.{14}\x17\x70"
"""WFDB's compressed samples all claim 96 kHz. Only their header has the true rate."""
HEAD = 4096


def recognise(path: Path) -> tuple[FileFormat, Path]:
    """The format of a file, and the file to give its module: one of a pair stands for both."""
    if not path.exists() and any(
        parent.suffix.lower() == ".zip" and parent.is_file() for parent in path.parents
    ):
        return FileFormat("zip_archive", "", b""), path  # a file inside one
    path = _existing(path)
    with path.open("rb") as file:
        head = file.read(HEAD)
    if not head:
        raise UnreadableFile("it is empty. Export it again.")
    if head.startswith(decoding.GZIP + b"\x08"):
        with gzip.open(path) as packed:
            inner = _matching(packed.read(HEAD))
        if inner and inner.module != "xdf":
            raise UnreadableFile("it is packed with gzip, which only text and XDF may be. Unpack it.")
        return inner or _format_of_text(path), path
    found = _matching(head)
    is_sound = found and found.module == "audio" and path.suffix.lower() != ".dat"
    if not is_sound and (header := _its_header(path, head)):
        return recognise(header)
    if path.suffix.lower() == ".dat" and re.match(WFDB_FLAC, head, re.DOTALL):
        raise _without_header(path)
    if found:
        return found, path
    for signature, refusal in REFUSALS.items():
        if re.match(signature, head, re.DOTALL):
            raise UnreadableFile(refusal)
    return _format_of_text(path), path


def load(path: Path, request: ReadOptions) -> Contents:
    """The contents of a file of any format but our own."""
    format, path = recognise(path)
    if format.module == RECORDING:
        raise UnreadableFile("it holds a recording of cardiobus. Unpack it.")
    contents: Contents = import_module(f"{__package__}.{format.module}").load(path, request)
    return contents


def signals_in(folder: Path) -> list[Path]:
    """The files of a folder that may hold a signal, in order and each record once."""
    found = []
    for path in sorted(folder.glob("[!.]*")):
        suffix = path.suffix.lower()
        if path.is_file() and suffix in (*SUFFIXES, *SHARED_SUFFIXES) and not NO_SIGNAL.search(path.name):
            try:
                format, main = recognise(path)
                found += [main] * (suffix in SUFFIXES or suffix in format.suffixes.split())
            except (UnreadableFile, OSError, EOFError):
                found += [path] * (suffix in SUFFIXES)  # opening it will say what is wrong
    return list(dict.fromkeys(found))


def _matching(head: bytes | str) -> FileFormat | None:
    alike = (each for each in FORMATS if isinstance(each.signature, type(head)))
    return next((each for each in alike if re.match(cast(Any, each.signature), head, re.DOTALL)), None)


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


def _its_header(path: Path, head: bytes) -> Path | None:
    """The file beside this one that says what is in it."""
    suffix = path.suffix.lower()
    if suffix in (".eeg", ".vmrk", ".dat", ".seg") and (header := beside(path, ".vhdr")):
        return header
    if suffix not in (".mat", ".hea") and b"Sampling frequency:" in head and b"val has" in head:
        return beside(path, ".mat")
    if suffix == ".hea" or not (header := beside(path, ".hea")):
        return None
    try:
        files = {signal.file for signal in wfdb_header.parse(header).signals}
    except UnreadableFile:
        return None
    return header if suffix in {Path(name).suffix.lower() for name in files} else None


def _without_header(path: Path) -> UnreadableFile:
    return UnreadableFile(f"it has no header. Put {HEADERS[path.suffix.lower()]} file beside it.")


def _format_of_text(path: Path) -> FileFormat:
    with decoding.open_text(path) as file:
        text = file.read(HEAD).rstrip("\0")
    is_binary = len(re.findall(r"[\0-\x08\x0e-\x19\ufffd]", text)) > 2 + len(text) / 50
    # Quiet 12-bit samples can lack control characters, line ends among them.
    if path.suffix.lower() in HEADERS and (is_binary or not (text.isascii() or "\n" in text)):
        raise _without_header(path)
    if is_binary:
        raise UnreadableFile(UNKNOWN)
    if wfdb_header.is_header(text) or path.suffix.lower() == ".hea":
        return FileFormat("wfdb_record", ".hea", "")
    found = _matching(text) or FORMATS[-1]
    if found is FORMATS[-1] and path.name.endswith((".tsv", ".tsv.gz")):
        return found._replace(module="text.bids")  # It may have a sidecar.
    return found
