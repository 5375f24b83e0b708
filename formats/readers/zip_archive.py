"""The signal in a zip archive. Where there are several, one is named as in `night.zip/ecg.csv`."""

import errno
import re
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from zipfile import ZipFile, ZipInfo, is_zipfile

from . import recognise
from .common.contents import Contents, ReadOptions, UnreadableFile, check_unpacked
from .common.rows import no_room

WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
COMPANIONS = (".hea", ".dat", ".mat", ".info", ".json", ".eeg", ".vmrk", ".tsv")
NO_SIGNAL = re.compile(r"(^|/)(\.|__MACOSX|readme|licen[cs]e|sha\d+sums)|_(events|physio(?=\.json))\b", re.I)
HEART = re.compile(r"e[ck]g|cardio|signal|physio|(?<![a-z])(rr|ibi)(?![a-z])", re.IGNORECASE)
MAX_MEMBERS = 50_000
LISTED = 8
ENCRYPTED = 1


def load(path: Path, request: ReadOptions) -> Contents:
    outer = next(each for each in (path, *path.parents) if each.is_file())
    with ZipFile(outer) as archive:
        members = [each for each in archive.infolist() if not each.is_dir()]
        if len(members) > MAX_MEMBERS:
            raise UnreadableFile(f"it holds more than {MAX_MEMBERS:,} files. Unpack the one that you need.")
        if WORKBOOK_PARTS & {each.filename for each in members}:
            from . import workbook

            return workbook.load(outer, request)
        main = _main(members, path.relative_to(outer).as_posix(), outer.name)
        folder = TemporaryDirectory(prefix="cardiobus-")
        try:
            contents = recognise.load(_unpack(archive, members, main, folder.name), request)
        except UnreadableFile as refusal:
            raise UnreadableFile(f"{main.filename!r} in it: {refusal}") from refusal
    contents.scratch = folder
    contents.notes.append(f"read from {main.filename!r} in the archive")
    return contents


def _suffix(member: ZipInfo) -> str:
    return PurePosixPath(member.filename).suffix.lower()


def _main(members: list[ZipInfo], wanted: str, name: str) -> ZipInfo:
    """The member that was named; else the only one that may hold a signal, or is named like a heart's."""
    if wanted != ".":
        found = [each for each in members if each.filename == wanted]
    else:
        found = [each for each in members if not NO_SIGNAL.search(each.filename)]
        for suffixes in ((".hea", ".vhdr"), recognise.SUFFIXES, recognise.SHARED_SUFFIXES):
            if known := [each for each in found if _suffix(each) in suffixes]:
                found = known
                break
        found = [each for each in found if HEART.search(each.filename)] or found
    if len(found) == 1:
        return found[0]
    choices = [each.filename for each in found or members]
    listed = ", ".join(map(repr, choices[:LISTED])) + ", ..." * (len(choices) > LISTED)
    cause = f"it holds {len(found)} files that may be signals" if found else "the archive has no such signal"
    raise UnreadableFile(f"{cause}. Name one, as {name}/NAME: {listed}.")


def _unpack(archive: ZipFile, members: list[ZipInfo], main: ZipInfo, folder: str) -> Path:
    """With the files that it may need. `extract` keeps each within its stated size and the folder."""
    needed, beside = [main], PurePosixPath(main.filename).parent
    if _suffix(main) in (".hea", ".vhdr", ".mat", ".tsv", ".gz"):
        others = (each for each in members if each is not main and _suffix(each) in COMPANIONS)
        needed += [each for each in others if PurePosixPath(each.filename).parent == beside]
    if any(each.flag_bits & ENCRYPTED for each in needed):
        raise UnreadableFile("it has a password. Unpack it yourself.")
    check_unpacked(sum(each.file_size for each in needed), Path(str(archive.filename)).stat().st_size)
    try:
        unpacked = [Path(archive.extract(each, folder)) for each in needed]
    except OSError as error:
        raise no_room(error) if error.errno == errno.ENOSPC else error from None
    if _is_plain_zip(unpacked[0]):
        raise UnreadableFile("it is an archive in an archive. Unpack the outer one.")
    return unpacked[0]


def _is_plain_zip(path: Path) -> bool:
    if not is_zipfile(path):
        return False
    with ZipFile(path) as archive:
        return not WORKBOOK_PARTS & set(archive.namelist())
