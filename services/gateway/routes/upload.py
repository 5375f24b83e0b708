"""Uploading a file, which is analysed and kept as a recording."""

import asyncio
import re
import shutil
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import unquote

from aiohttp import BodyPartReader, web
from aiohttp.http import HttpProcessingError
from msgspec import Meta
from msgspec.structs import asdict

from ....errors import CardiobusError
from ....runtime.config import Section, Subject
from ..access.http_error import HttpError, forbidden
from ..worker import ImportJob
from .common import (
    STALL_S,
    Permission,
    caller,
    context,
    in_thread,
    json_response,
    log_change,
    needs,
    read_query,
)
from .history import shown

routes = web.RouteTableDef()
MB = 1_000_000
CHUNK_BYTES, KEPT_FREE_BYTES = 1 << 18, 200 * MB
MAX_FILES, MAX_NAME_BYTES = 32, 200


class UploadQuery(Section, frozen=True):
    """The options of `cardiobus recordings import`."""

    subject: Subject | None = None
    channel: Subject | None = None
    rate: Annotated[float, Meta(gt=0, le=1e6)] | None = None
    kind: Literal["ecg", "pcg", "ppg", "resp", "rr"] | None = None


@routes.post("/api/recordings")
@needs(Permission.OPERATE)
async def upload(request: web.Request) -> web.StreamResponse:
    shared, token, query = context(request), caller(request), read_query(request, UploadQuery)
    if not (token.manages or (query.subject and token.sees(query.subject))):
        raise forbidden("Give a subject that is granted to this token.")
    if request.content_type != "multipart/form-data":
        raise CardiobusError("Send the file as multipart/form-data, as `curl -F file=@holter.edf` does.")
    with shared.workers.scratch_folder() as folder:
        path = _main_file(await _receive(request, folder))
        job = ImportJob(recordings=str(shared.data.recordings), file=str(path), **asdict(query))
        try:
            (recording,) = await shared.workers.run(job, folder)
        except CardiobusError as error:
            error.args = (_without_flags(str(error)),)
            raise
    log_change(request, "upload", {"file": path.name, "recording": recording.stem})
    await shared.index.refresh()
    return json_response(
        shown(await in_thread(shared.index.library.entry, recording.stem)), HTTPStatus.CREATED
    )


def _without_flags(line: str) -> str:
    """The readers' advice is for the command line, whose flags are options of the query here."""
    line = line.replace("Put it beside the header.", "Upload it together with the header.")
    line = re.sub(r" --(rate|kind) (HZ|ecg|pcg|ppg|resp|rr)\b", r" \1=\2", line)
    return re.sub(r" --(rate|kind|channel)\b", r" the option \1", line)


async def _receive(request: web.Request, folder: Path) -> list[Path]:
    """Write the parts straight to the disk, so that memory stays flat."""
    limit = _SizeLimit(context(request).settings.max_upload_mb, folder)
    limit.check(request.content_length or 0)
    paths: list[Path] = []
    try:
        parts = await request.multipart()
        while part := await asyncio.wait_for(parts.next(), STALL_S):
            if not isinstance(part, BodyPartReader) or not part.filename or len(paths) == MAX_FILES:
                raise CardiobusError(f"Send only files, and at most {MAX_FILES}. Options go in the query.")
            paths.append(folder / _safe_name(part.filename))
            with paths[-1].open("wb") as file:
                while chunk := await asyncio.wait_for(part.read_chunk(CHUNK_BYTES), STALL_S):
                    limit.take(len(chunk))
                    await in_thread(file.write, chunk)
    except (ValueError, AssertionError, RuntimeError, HttpProcessingError) as error:
        raise CardiobusError("The upload is not well-formed multipart/form-data. Send it again.") from error
    return paths


class _SizeLimit:
    """The most that an upload may hold: the configured limit, and what leaves the recorder some disk."""

    def __init__(self, limit_mb: float, folder: Path) -> None:
        self._limit_mb, self._taken = limit_mb, 0
        self._free = shutil.disk_usage(folder).free - KEPT_FREE_BYTES

    def take(self, size: int) -> None:
        self._taken += size
        self.check(self._taken)

    def check(self, size: int) -> None:
        if size > self._limit_mb * MB:
            line = f"An upload holds at most {self._limit_mb:g} MB. Raise max_upload_mb under [gateway]."
            raise HttpError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, line)
        if size > self._free:
            raise HttpError(
                HTTPStatus.INSUFFICIENT_STORAGE, "The disk has no room for that. Delete recordings."
            )


def _safe_name(given: str) -> str:
    """The file name without folders. The rest is kept: a WFDB header finds its signal by name."""
    name = unquote(given).replace("\\", "/").rpartition("/")[2].lstrip(".")
    if not name or not name.isprintable() or len(name.encode()) > MAX_NAME_BYTES:
        raise CardiobusError("That file name cannot be used. Rename the file.")
    return name


def _main_file(paths: list[Path]) -> Path:
    headers = [path for path in paths if path.suffix.lower() in (".hea", ".vhdr")]
    companions = ".info", ".json", "_events.tsv"
    main = headers or [path for path in paths if not path.name.lower().endswith(companions)] or paths
    if len(main) != 1:
        raise CardiobusError(
            "Send one recording: one file, a WFDB header with its signals, or a .mat with its .info."
        )
    return main[0]
