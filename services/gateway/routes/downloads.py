"""A recording as a file: exported, as a report, or as sound."""

import asyncio
import os
import struct
import zipfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal
from urllib.parse import quote

from aiohttp import web
from msgspec import Meta
from msgspec.structs import asdict

from ....formats.recording import Recording
from ....formats.recording.folder import export_stem, of_same_run, sensors_to_name
from ....runtime.config import Section
from ....sound.synth import RATE
from ....sound.tuning import FASTEST, SLOWEST, Tuning
from ..access.tokens import Token
from ..worker import ExportJob, Job, ReportJob, RunExportJob, TableJob
from .common import (
    STALL_S,
    Permission,
    caller,
    context,
    granted_recording,
    in_thread,
    log_change,
    needs,
    path_of,
    read_query,
)
from .history import Seconds

routes = web.RouteTableDef()
CHUNK_BYTES, FRAME_BYTES = 1 << 18, 4
REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"


class StretchQuery(Section, frozen=True, kw_only=True):
    start: Seconds | None = None
    duration: Annotated[float, Meta(gt=0, le=1e9)] | None = None


class ExportQuery(StretchQuery, frozen=True, kw_only=True):
    format: Literal[
        "events", "wfdb", "edf", "csv", "rr", "nn", "wav", "mcap", "xdf", "csv-all", "beats", "hrv"
    ]
    by: str = "whole"


class SoundQuery(StretchQuery, frozen=True, kw_only=True):
    speed: Annotated[float, Meta(ge=SLOWEST, le=FASTEST)] = 1.0
    sound: str = Tuning().design


@routes.get("/api/recordings/{name}/export")
@needs(Permission.VIEW)
async def export(request: web.Request) -> web.StreamResponse:
    entry, query = await granted_recording(request), read_query(request, ExportQuery)
    shared, path = context(request), await path_of(request, entry)
    # A whole run is no one sensor's, and the recording itself keeps its name.
    name = entry.name if query.format in ("xdf", "csv-all", "mcap") else await in_thread(_download_name, path)
    with shared.workers.scratch_folder() as folder:
        if query.format != "mcap":
            job = await in_thread(_export_job, path, folder, query, caller(request))
            path = await in_thread(_as_one_file, await shared.workers.run(job, folder))
        log_change(request, "export", {"recording": entry.name, "format": query.format})
        return await _send_file(request, path, _attachment(name + path.suffix))


@routes.get("/api/recordings/{name}/report")
@needs(Permission.VIEW)
async def report(request: web.Request) -> web.StreamResponse:
    entry, query = await granted_recording(request), read_query(request, StretchQuery)
    shared, path = context(request), await path_of(request, entry)
    with shared.workers.scratch_folder() as folder:
        job = ReportJob(recording=str(path), folder=str(folder), **asdict(query))
        (page,) = await shared.workers.run(job, folder)
        headers = {"Content-Type": "text/html; charset=utf-8", "Content-Security-Policy": REPORT_POLICY}
        return await _send_file(request, page, headers)


@routes.get("/api/recordings/{name}/sound")
@needs(Permission.VIEW)
async def sound(request: web.Request) -> web.StreamResponse:
    """A WAV file that is synthesised only as fast as it is read."""
    from ..recording_sound import replay

    shared, entry, query = context(request), await granted_recording(request), read_query(request, SoundQuery)
    tuning = Tuning(design=shared.gateway.plugin(query.sound))
    with shared.listeners.slot():
        frames, blocks = await in_thread(
            replay, shared.index.library, entry, query.start, query.duration, query.speed, tuning
        )
        header = _wav_header(frames)
        name = await in_thread(_download_name, await path_of(request, entry))
        headers = _attachment(f"{name}.wav") | {"Content-Type": "audio/wav"}
        return await _send(request, chain([header], blocks), len(header) + FRAME_BYTES * frames, headers)


def _download_name(recording: Path) -> str:
    return export_stem(recording, sensors_to_name(recording.parent))


def _export_job(path: Path, folder: Path, query: ExportQuery, token: Token) -> Job:
    """Of a whole run, a caller gets only the subjects that are granted."""
    stretch: dict[str, Any] = {"folder": str(folder), "start": query.start, "duration": query.duration}
    if query.format in ("xdf", "csv-all"):
        run = of_same_run(path.parent, Recording(path).header)
        granted = [str(each) for each, header in run if token.sees(header.subject)]
        return RunExportJob(recordings=granted, format=query.format, **stretch)
    if query.format in ("beats", "hrv"):
        return TableJob(recording=str(path), table=query.format, by=query.by, **stretch)
    return ExportJob(recording=str(path), format=query.format, **stretch)


def _as_one_file(files: list[Path]) -> Path:
    if len(files) == 1:
        return files[0]
    with zipfile.ZipFile(
        zipped := files[0].with_name("all.zip"), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        for path in sorted(files):
            archive.write(path, path.name)
    return zipped


def _attachment(name: str) -> dict[str, str]:
    disposition = f'attachment; filename="{quote(name, safe="")}"'
    return {"Content-Type": "application/octet-stream", "Content-Disposition": disposition}


def _wav_header(frames: int) -> bytes:
    size, format = (
        FRAME_BYTES * frames,
        struct.pack("<HHIIHH", 1, 2, RATE, FRAME_BYTES * RATE, FRAME_BYTES, 16),
    )
    return struct.pack("<4sI8sI16s4sI", b"RIFF", 36 + size, b"WAVEfmt ", 16, format, b"data", size)


async def _send_file(request: web.Request, path: Path, headers: dict[str, str]) -> web.StreamResponse:
    def chunks(file: BinaryIO, size: int) -> Iterator[bytes]:
        """Only so much as there was at first: a recording may be growing."""
        for start in range(0, size, CHUNK_BYTES):
            yield file.read(min(CHUNK_BYTES, size - start))

    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        return await _send(request, chunks(file, size), size, headers)


async def _send(
    request: web.Request, chunks: Iterator[bytes], size: int, headers: dict[str, str]
) -> web.StreamResponse:
    response = web.StreamResponse(headers=headers | {"Content-Length": str(size)})
    await response.prepare(request)
    while chunk := await in_thread(next, chunks, b""):
        await asyncio.wait_for(response.write(chunk), STALL_S)
    await response.write_eof()
    return response
