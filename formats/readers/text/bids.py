"""BIDS physiological recordings: a TSV file without a header, described by a JSON sidecar."""

import csv
import json
from pathlib import Path
from typing import Any

from ..common.contents import Column, Contents, FileMarker, ReadOptions, UnreadableFile, Waveform
from ..common.tabular import interpret
from . import cells, decoding, table

MAX_SIDECAR = 16 << 20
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
    plain, found = table.parse(lambda: decoding.batches(path))
    titles = sidecar["Columns"]
    if found.fields[-1].place >= len(titles):
        raise UnreadableFile(f"it has more columns than the {len(titles)} of its sidecar. Correct Columns.")
    columns = {i: _column(str(titles[field.place]), sidecar) for i, field in enumerate(found.fields)}
    contents = interpret(plain.renamed("BIDS physio", columns, float(sidecar["SamplingFrequency"])), request)
    if isinstance(contents, Waveform) and contents.rate:
        start = float(sidecar.get("StartTime", 0))
        contents.markers += [FileMarker((t - start) * contents.rate, text) for t, text in _events(path, stem)]
    return contents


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


def _events(path: Path, stem: str) -> list[tuple[float, str]]:
    """The onsets and types in the run's `_events.tsv`."""
    run = [part for part in stem.split("_")[:-1] if not part.startswith("recording-")]
    events = path.with_name("_".join([*run, "events.tsv"]))
    if not run or not events.is_file():
        return []
    rows = csv.DictReader(decoding.whole(events, MAX_SIDECAR).splitlines(), delimiter="\t")
    onsets = ((cells.number(row.get("onset") or ""), row) for row in rows)
    return [(t, row.get("trial_type") or row.get("value") or "event") for t, row in onsets if t is not None]
