"""What a sender and a receiving gateway say to each other. docs/archive.md describes the exchange."""

from typing import Annotated

from msgspec import Meta, Struct

from ...runtime.config import Subject

UPLOADS = "/api/archive/uploads"
NOTES = "/api/archive/notes"
CORRECTIONS = "/api/archive/corrections"
CORRECTED = " corrected "
"""In a recording's stamp, this says that the receiver has corrections to it."""

MAX_CORRECTIONS_BYTES = 32 << 20


class Offer(Struct):
    """The announcement of an upload, so that it can be refused before its first byte."""

    subject: Subject
    size: Annotated[int, Meta(gt=0)]


class Progress(Struct):
    """The state of an upload. `name` is set once all of it has arrived and was checked."""

    received: Annotated[int, Meta(ge=0)]
    name: Annotated[str, Meta(pattern=r"\A[\w-]{1,200}\Z")] | None = None
