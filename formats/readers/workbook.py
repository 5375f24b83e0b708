"""Excel and OpenDocument workbooks, through python-calamine. A sheet is read like the same table as text."""

from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from . import recognise
from .common import child_process, names
from .common.contents import Column, Contents, ReadOptions, UnreadableFile, check_unpacked

_DATA_ROWS = 100
"""A shorter sheet is taken for a title page."""


def load(path: Path, request: ReadOptions) -> Contents:
    """The first sheet that can be read: those named ECG or RR come first, then the longest."""
    refusals = []
    with TemporaryDirectory(prefix="cardiobus-") as folder:
        sheets = child_process.convert(save_as_text, path, Path(folder))
        for name, text, _ in sorted(sheets, key=lambda sheet: (not _names_a_heart(sheet[0]), -sheet[2])):
            try:
                contents = recognise.load(Path(text), request)
            except UnreadableFile as refusal:
                refusals.append(f"sheet {name!r}: {refusal}")
            else:
                contents.format = f"workbook, sheet {name!r}"
                if others := [
                    repr(each) for each, _, height in sheets if each != name and height >= _DATA_ROWS
                ]:
                    contents.notes.append(
                        f"other sheets are not read: {', '.join(others)}; save each as a file"
                    )
                return contents
    raise UnreadableFile(refusals[0] if refusals else "its sheets are empty. Choose another file.")


def _names_a_heart(name: str) -> bool:
    return names.role(Column(name)) in ("ecg", "pcg") or bool(names.INTERVAL.search(name))


def save_as_text(path: Path, folder: Path) -> list[tuple[str, str, int]]:
    """Write each sheet that has cells. Returns their names, files and heights."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    try:
        with path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
    except PasswordError:
        raise UnreadableFile("it has a password. Save it without one.") from None
    except CalamineError:
        raise UnreadableFile("it is no workbook, or a damaged one. Save the sheet as CSV.") from None
    sheets, written, size = [], 0, path.stat().st_size
    for number, name in enumerate(book.sheet_names):
        if (sheet := book.get_sheet_by_name(name)).start:
            with (text := folder / f"{number}.txt").open("w", encoding="utf-8") as file:
                for row in sheet.iter_rows():
                    written += file.write("\t".join(map(_spelled, row)).rstrip("\t") + "\n")
                    check_unpacked(written, size)
            sheets.append((name, str(text), sheet.height))
    return sheets


def _spelled(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())
