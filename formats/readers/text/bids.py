"""BIDS physiological recordings: a TSV file without a header, described by a JSON sidecar."""

import csv
import io
import json
import math
import re
from pathlib import Path
from typing import Any

from ..common.contents import Column, Contents, FileMarker, ReadOptions, UnreadableFile, Waveform
from ..common.tabular import interpret
from . import cells, decoding, table

MAX_SIDECAR = 16 << 20
EVENTS_HEADER = re.compile(r'(?im)^(.*[\t;,])?[ "]*onset[ "]*([\t;,].*)?$')
LEVELS = 4  # from sub-01/ses-01/func/ up to the root of the data set


def load(path: Path, request: ReadOptions) -> Contents:
    """Either file of the pair may be named. A TSV file without a sidecar is a table like any other."""
    stem = path.name.removesuffix(".gz").removesuffix(".tsv").removesuffix(".json")
    if path.suffix == ".json":
        beside = (path.with_name(stem + suffix) for suffix in (".tsv.gz", ".tsv"))
        if not (samples := next(filter(Path.is_file, beside), None)):
            raise UnreadableFile(f"it only describes a recording. Name the samples, such as {stem}.tsv.gz.")
        path = samples
    sidecar = _sidecar(path, stem)
    if "SamplingFrequency" not in sidecar or "Columns" not in sidecar:
        if stem.endswith("_physio") and path.suffix == ".gz" and not request.rate:
            _require_rate(path, stem)
        return table.load(path, request)
    titles = sidecar["Columns"]
    plain, found = table.parse(lambda: decoding.batches(path), has_header=_begins_with(path, titles))
    if found.fields[-1].place >= len(titles):
        raise UnreadableFile(f"it has more columns than the {len(titles)} of its sidecar. Correct Columns.")
    columns = {i: _column(str(titles[field.place]), sidecar) for i, field in enumerate(found.fields)}
    rate = _number(sidecar, "SamplingFrequency")
    contents = interpret(plain.renamed("BIDS physio", columns, rate), request)
    if isinstance(contents, Waveform) and contents.rate:
        start, events = _number(sidecar, "StartTime"), _events(path, stem, contents.notes)
        contents.markers += [FileMarker((t - start) * contents.rate, text) for t, text in events]
    return contents


def _begins_with(path: Path, titles: list[Any]) -> bool:
    """BIDS allows no header, but some programs repeat the sidecar's names in one."""
    first = next(decoding.batches(path), "").lstrip().partition("\n")[0].lower()
    return all(str(title).lower() in first for title in titles)


def _require_rate(path: Path, stem: str) -> None:
    if cells.number(next(decoding.batches(path), "").partition("\t")[0].partition("\n")[0]) is not None:
        raise UnreadableFile(f"its sidecar is missing. Put {stem}.json beside it, or give --rate HZ.")


def _sidecar(path: Path, stem: str) -> dict[str, Any]:
    """A JSON file applies, also from a folder above, if the parts of its name are all in the TSV's."""
    parts = stem.split("_")
    merged: dict[str, Any] = {}
    for folder in reversed(path.absolute().parents[: LEVELS if parts[0].startswith("sub-") else 1]):
        for each in sorted(folder.glob("*.json"), key=lambda each: len(each.name)):
            own = each.stem.split("_")
            if own[-1] == parts[-1] and set(own) <= set(parts):
                try:
                    merged |= json.loads(decoding.whole(each, MAX_SIDECAR))
                except (ValueError, TypeError) as error:
                    raise UnreadableFile(f"its sidecar {each.name} is no JSON object. Mend it.") from error
    return merged


def _column(title: str, sidecar: dict[str, Any]) -> Column:
    described = sidecar.get(title)
    return Column(title, str(described.get("Units", "")) if isinstance(described, dict) else "")


def _number(sidecar: dict[str, Any], key: str) -> float:
    value = cells.number(str(sidecar.get(key, 0)))
    if value is None or not math.isfinite(value):
        raise UnreadableFile(f"{key} in its sidecar is not a number. Correct it.")
    return value


def _events(path: Path, stem: str, notes: list[str]) -> list[tuple[float, str]]:
    """The onsets and types in the run's `_events.tsv`, also as a spreadsheet saves it."""
    run = [part for part in stem.split("_")[:-1] if not part.startswith("recording-")]
    events = path.with_name("_".join([*run, "events.tsv"]))
    if not run or not events.is_file():
        return []
    text = decoding.whole(events, MAX_SIDECAR)
    if not (header := EVENTS_HEADER.search(text)):
        notes.append(f"{events.name} has no column onset, and gives no markers")
        return []
    separator = max("\t;,", key=header[0].count)
    lines = csv.reader(io.StringIO(text[header.start() :]), delimiter=separator, skipinitialspace=True)
    titles, *rows = ([cell.strip() for cell in line] for line in lines if "".join(line).strip())
    found = []
    for row in (dict(zip(map(str.lower, titles), row, strict=False)) for row in rows):
        if (t := cells.number(row.get("onset", ""))) is not None and math.isfinite(t):
            found.append((t, row.get("trial_type") or row.get("value") or "event"))
    if len(found) < len(rows):
        notes.append(f"rows of {events.name} without an onset, left out: {len(rows) - len(found)}")
    return found
