"""Every stream's vitals, traces and alarms, beside the state of the services. Belongs to the bus's thread."""

from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import Any

from msgspec import Raw
from msgspec.structs import replace

from ....heart.events import Episode, Onset
from ....heart.signal import LEADING
from ....runtime.messages import Block, Stream
from ....runtime.service import ANY_KIND
from ....runtime.service_table import STAGES
from ....runtime.status import Status
from ....runtime.status_table import StatusTable
from ....sound.tuning import Tuning
from ..allowed_sources import shown_input
from .alarms import Alarms
from .overview import Overview, Tile
from .vitals import VitalsTracker
from .waveforms import WaveformBuffer, shown_channels

Pieces = list[tuple[str, Raw]]
"""Pieces of signal, each with its subject."""


class LiveState:
    """The live state. `state` is checkpointed, and holds the episodes under way and the alarms."""

    def __init__(
        self,
        state: dict[str, Any],
        statuses: StatusTable,
        alarm_labels: tuple[str, ...],
        now: Callable[[], float],
    ) -> None:
        self.statuses, self._now = statuses, now
        self.alarms = Alarms(
            alarm_labels, state.setdefault("alarms", []), state.setdefault("acknowledged", [])
        )
        self.vitals: dict[str, VitalsTracker] = {}
        self.waveforms: dict[str, WaveformBuffer] = {}
        self._episodes: dict[str, list[str]] = state.setdefault("episodes", {})

    def add_stream(self, stream: Stream) -> None:
        self.vitals[stream.id] = VitalsTracker(stream, self._episodes.setdefault(stream.id, []))
        self.waveforms[stream.id] = WaveformBuffer(stream)

    def add_block(self, stream: Stream, topic: str, block: Block) -> None:
        self.vitals[stream.id].add_block(topic, block)
        self.waveforms[stream.id].add_block(topic, block)
        for event in block.events:
            if isinstance(event, Onset):
                recording = _recordings(self.statuses.rows()).get(stream.id)
                self.alarms.begin(stream, event, min(block.clock, self._now()), recording)
            elif isinstance(event, Episode):
                self.alarms.end(stream, event)

    def remove_stream(self, stream: Stream) -> None:
        for table in (self.vitals, self.waveforms, self._episodes):
            table.pop(stream.id, None)
        self.alarms.end(stream)

    def new_pieces(self) -> Pieces:
        return [(each.stream.subject, piece) for each in self.waveforms.values() if (piece := each.cut())]

    def recent_pieces(self) -> Pieces:
        return [(each.stream.subject, piece) for each in self.waveforms.values() for piece in each.recent()]

    def services(self) -> list[Status]:
        """Every status, without the gateway's own notes, since one of them holds a pairing code."""
        return [replace(row, notes=[]) if row.service == "gateway" else row for row in self.statuses.rows()]

    def overview(self) -> Overview:
        rows = self.statuses.rows()
        recordings = _recordings(rows)
        others = [row for row in rows if row.service != "source"]
        tiles = [self._tile(row, others, recordings) for row in rows if row.service == "source" and row.info]
        return Overview(self._now(), tiles, self.alarms.by_urgency(), list(_faults(rows)))

    def _tile(self, source: Status, services: list[Status], recordings: dict[str, str]) -> Tile:
        info = source.info
        mode = "connecting" if info["mode"] == "playing" and not info["stream"] else info["mode"]
        tile = Tile(
            source=source.name,
            subject=info["subject"],
            input=shown_input(info["input"]),
            sensor=info["sensor"],
            mode="unreachable" if source.state == "unreachable" else mode,
            speed=info["speed"],
            time_s=info["time_s"],
            recording=recordings.get(info["stream"]),
            name=info.get("name") or "",
            origin=info.get("origin", 0.0),
            settings=_settings(services, info) if info["stream"] or info.get("can_resume") else {},
        )
        if vitals := self.vitals.get(info["stream"]):
            stream = vitals.stream
            tile.stream, tile.signal, tile.burst_s = stream.id, stream.signal, stream.burst_s
            tile.rank = LEADING.index(stream.signal.kind)
            tile.channels, tile.vitals = shown_channels(stream.signal), vitals.current(self._now())
        return tile


def _recordings(rows: list[Status]) -> dict[str, str]:
    """By stream, the name of the recording that is being written."""
    running = (row for row in rows if row.service == "recorder" and row.state == "running")
    files = {id: file for row in running for id, file in row.info.get("streams", {}).items()}
    return {id: PurePath(file).stem for id, file in files.items() if file}


def _settings(services: list[Status], source: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Those in force, or those that a stopped source will start with."""
    subject, kind = source["subject"], source["kind"]
    found: dict[str, dict[str, Any]] = {}
    for row in services:
        if row.service == "sonifier" and row.info:
            own = row.info["subjects"].get(subject) or row.info.get("tuned", {}).get(subject, row.info)
            found["sound"] = {key: own[key] for key in Tuning.__struct_fields__}
        elif row.service in STAGES and row.info and {kind, ANY_KIND} & {*STAGES[row.service].reads}:
            base = found.get(row.service, row.info["settings"])
            own = row.info["changes"].get(subject) if source["stream"] else source["changes"].get(row.service)
            found[row.service] = base | (own or {})
    return found


def _faults(rows: list[Status]) -> Iterator[str]:
    for row in rows:
        yield from row.alarms
        if row.state in ("silent", "stopped", "unreachable"):
            yield f"{row.name} is {row.state}."
        if row.service == "source" and row.info.get("error"):
            yield row.info["error"]
