"""Lines of text from a file in any usual encoding, packed with gzip or not."""

import codecs
import gzip
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..common.contents import UnreadableFile, check_unpacked

GZIP = b"\x1f\x8b"
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
BATCH = 1 << 18
LONGEST_LINE = 16 << 20
STRAY = "cardiobus-stray-bytes"


def _decode_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Numbers read the same in every code page, so a wrong guess can only garble a name."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY, _decode_as_cp1252)


def _encoding(head: bytes) -> str:
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""", head):
        with suppress(LookupError):
            "".encode(encoding := declared[1].decode())
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def open_text(path: Path) -> io.TextIOWrapper:
    with path.open("rb") as file:
        packed = file.read(2) == GZIP
    stream = gzip.GzipFile(path) if packed else path.open("rb")
    encoding = _encoding(stream.read(1024))
    stream.seek(0)
    return io.TextIOWrapper(stream, encoding, STRAY if encoding == "utf-8-sig" else "replace")


def whole(path: Path, limit: int) -> str:
    """All of a file that has to be held in memory."""
    with open_text(path) as file:
        text = file.read(limit + 1)
    if len(text) > limit:
        raise UnreadableFile(f"it is larger than {limit >> 20} MB, the limit of its format. Save it as CSV.")
    return text


def batches(path: Path) -> Iterator[str]:
    """Whole lines, many at a time. Only the last batch can lack its line end."""
    size, unpacked = path.stat().st_size, 0
    with open_text(path) as file:
        while text := file.read(BATCH):
            check_unpacked(unpacked := unpacked + len(text), size)
            rest = file.readline(LONGEST_LINE)
            if len(rest) == LONGEST_LINE:
                raise UnreadableFile(
                    f"a line is longer than {LONGEST_LINE >> 20} MB. Save one sample a line."
                )
            yield (text + rest).replace("\0", "").replace("\ufeff", "").replace("\x1a", "")
