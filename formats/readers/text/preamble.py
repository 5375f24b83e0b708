"""What the lines above a table say: its rate, and the name and unit of its signal."""

import re
from collections.abc import Sequence

from ..common import names
from ..common.contents import Column

DECIMAL = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
TIME_UNIT = r"((?:m|u|µ)?s(?:ec(?:onds?)?)?)\b"
PERIODS = (
    re.compile(rf"(?:sampl\w*[ _]*(?:interval|period)|^\W*interval)\D{{0,8}}{DECIMAL}\s*{TIME_UNIT}", re.I),
    re.compile(rf"(?<![\d.,]){DECIMAL}\s*{TIME_UNIT}/sample", re.I),
)
WATCH = re.compile(r"Watch\d+[,.]\d")
WATCH_RATE = re.compile(r"[,;\t]\s*\"?(5[01]\d(?:[.,]\d+)?)\s*[^\W\d]|^\"?(5[01]\d(?:[.,]\d+)?)\s*[^\W\d]")
LABELS = re.compile(r"\W*(?:labels?|channel ?titles?|channels?|signals?)\s*[:=]+\s*(.*)", re.I)
LONGEST = 4000


def is_apple_watch(lines: Sequence[str]) -> bool:
    """Its export is translated throughout; only the model's name and the unit stay the same."""
    text = "\n".join(lines)
    return bool(WATCH.search(text) or re.search(r"hertz", text, re.I) and re.search(r"[µμ]V", text))


def rate(lines: Sequence[str]) -> float | None:
    lines = [line[:LONGEST] for line in lines]
    for line in lines:
        if (key := names.RATE.search(line)) and (found := _rate_beside(key)):
            return found
        for pattern in PERIODS:
            if (period := pattern.search(line)) and (length := _decimal(period[1])):
                return float(f"{1 / (length * (names.seconds(period[2]) or 1e-3)):.7g}")
    if is_apple_watch(lines):
        return next((_decimal(m[1] or m[2]) for line in lines if (m := WATCH_RATE.search(line))), None)
    return None


def _rate_beside(key: re.Match[str]) -> float | None:
    after = re.match(rf"([^\d,;\t]{{0,12}}[\W]{{0,12}}){DECIMAL}\s*(k?)", key.string[key.end() :], re.I)
    before = re.fullmatch(rf"(\W*){DECIMAL}\s*(k?)(?:hz|hertz)?\W*", key.string[: key.start()], re.I)
    if not (found := after or before):
        return None
    value = _decimal(found[2])
    # No ECG is sampled at 1.000 Hz: that is a thousand.
    thousands = found[3] or "khz" in found[1].lower() or re.fullmatch(r"1?\d[.,]\d00", found[2])
    return 1000 * value if thousands else value


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))


def describe(lines: Sequence[str], columns: list[Column]) -> list[Column]:
    """The columns with the names and the unit that the preamble gives to those without."""
    if is_apple_watch(lines) and len(columns) == 1:
        return [Column("Lead I", "µV", "ecg")]
    columns = list(columns)
    for line in lines:
        if found := LABELS.fullmatch(line[:LONGEST]):
            labels = [label.strip() for label in re.split(r"[\t,;]", found[1]) if label.strip()]
            for i, label in enumerate(labels, len(columns) - len(labels)):
                if (
                    len(labels) <= len(columns)
                    and columns[i].name.startswith("column ")
                    and not label.isdecimal()
                ):
                    columns[i] = columns[i]._replace(name=label)
    units = (
        found[1] for line in lines if (found := re.match(r"\W*units?\W+?(\w+)\W*$", line[:LONGEST], re.I))
    )
    unit = next((unit for unit in units if names.millivolts(unit)), "")
    return [c if c.unit or names.role(c) == "other" else c._replace(unit=unit) for c in columns]
