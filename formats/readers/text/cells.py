"""One cell of a table: a number however it is spelled, a clock time, nothing, or text."""

import re
import time
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache
from math import nan

MISSING = re.compile(r"|-+|[?!]|n/?a|nan|null|none|nil|missing|#[\w/]+[!?]?|[-+]?1\.#\w+", re.IGNORECASE)
NUMBER = re.compile(
    r"(?:(?P<label>[^\W\d][\w ]{0,30}?) ?[:=] ?)?(?P<open>\()?(?P<sign>[-+])? ?"
    r"(?P<digits>[.,]?\d(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*)(?P<exponent>[eE][-+]?\d+)?"
    r"(?P<minus>-)?(?(open)\))(?: ?(?P<unit>[munμ]?[sV]|m?sec|bpm|%))?"
)
GROUPED = {
    mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?") for mark, other in (",.", ".,")
}
CLOCK = re.compile(
    r"\[?(?:(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)[T _,-]+|(?:[\w./-]+,? +){1,4})?"
    r"(?:(?P<hours>\d+):)??(?P<minutes>\d+):(?P<seconds>\d\d?)(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d+))?"
    r" ?(?P<half>[AaPp][Mm])? ?(?P<zone>Z|UTC|[-+]\d\d:?\d\d)?(?: [\d/.-]{1,10})?\]?"
)
LONGEST = 64
QUOTES = " \t\u00a0\"'"


def parts(cell: str) -> re.Match[str] | None:
    if len(cell) > LONGEST:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
        cell = cell.strip("\u200e\u200f").replace("\u066b", ".")
    return NUMBER.fullmatch(cell)


def number(cell: str, mark: str = ".") -> float | None:
    """The value with `mark` as the decimal mark: NaN if it is missing, None if the cell is text."""
    if mark == "." or "." not in cell:
        try:
            return float(cell.replace(mark, "."))
        except ValueError:
            pass
    if not (found := parts(cell)):
        return nan if MISSING.fullmatch(cell) else None
    digits, other = re.sub("[ '’]", "", found["digits"]), "," if mark == "." else "."
    if GROUPED[other].fullmatch(digits):
        digits = digits.replace(other, "")
    try:
        value = float(digits.replace(",", ".") + (found["exponent"] or ""))
    except ValueError:
        return None
    return -value if found["sign"] == "-" or found["open"] or found["minus"] else value


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark of a column, or None where its cells do not show one."""
    digits = [re.sub("[ '’]", "", found["digits"]) for cell in cells if (found := parts(cell))]
    marked = {mark: [each for each in digits if mark in each] for mark in ",."}
    certain = {mark: sum(not GROUPED[mark].fullmatch(each) for each in marked[mark]) for mark in marked}
    if any(certain.values()):
        return "," if certain[","] > certain["."] else "."
    for mark, other in (",.", ".,"):
        if marked[mark]:
            # 1,114 beside 983 is a thousand; beside 2,305 alone it is a fraction.
            hundreds = any(len(each) == 3 and mark not in each for each in digits)
            small = all(each.index(mark) < 3 for each in marked[mark])
            repeated = any(each.count(mark) > 1 or other in each for each in marked[mark])
            return other if repeated or hundreds and small else mark
    return None


def clock(cell: str) -> float | None:
    """Seconds: Unix time where the date begins with its year, else since midnight.

    Other dates are ignored, since 01/02 can be read two ways; the turn of the day shows in the times.
    """
    if len(cell) > LONGEST or not (found := CLOCK.fullmatch(cell)):
        return nan if MISSING.fullmatch(cell) else None
    year, month, day, hours, minutes, seconds, fraction, half, zone = found.groups()
    hour = int(hours or 0) if half is None else int(hours or 0) % 12 + 12 * (half[0] in "Pp")
    start = _hour(int(year), int(month), int(day), hour, zone) if year else 3600.0 * hour
    return start + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}")


@lru_cache(maxsize=64)
def _hour(year: int, month: int, day: int, hour: int, zone: str | None) -> float:
    try:
        if zone is None:  # local standard time all year, since a logger's clock need not follow summer time
            return datetime(year, month, day, tzinfo=UTC).timestamp() + 3600 * hour + time.timezone
        east = int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[-2:])) if zone[0] in "+-" else 0
        return datetime(year, month, day, hour, tzinfo=UTC).timestamp() - 60 * east
    except (ValueError, OverflowError):
        return nan
