"""What a sender and a receiving gateway say to each other. docs/archive.md describes the exchange."""

from typing import Annotated

from msgspec import Meta, Struct

from ...runtime.config import Subject

UPLOADS = "/api/archive/uploads"
NOTES = "/api/archive/notes"


class Offer(Struct):
    """With the subject, a recording that will not be taken is refused before its first byte."""

    subject: Subject
    size: Annotated[int, Meta(gt=0)]


class Progress(Struct):
    """`name` is the recording's at the receiver, once all of it has arrived and was found sound."""

    received: Annotated[int, Meta(ge=0)]
    name: Annotated[str, Meta(pattern=r"\A[\w-]{1,200}\Z")] | None = None
