"""People's corrections to a recording: a log beside it that only grows. See docs/correcting.md."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from ...errors import CardiobusError
from ...heart.events import AamiClass
from ..versioned_json import VersionedJson
from . import sidecar
from .folder import corrections_path

MAX_CORRECTIONS, MAX_RELABELLED = 20_000, 1_000_000
Time = Annotated[float, Meta(ge=0, le=1e9)]


class _Edit(Struct, frozen=True, tag_field="action", forbid_unknown_fields=True):
    """Beats and episodes go by their time, which is on the timeline of the events."""


class AddBeat(_Edit, frozen=True, tag="add"):
    t: Time
    label: AamiClass = "N"


class MoveBeat(_Edit, frozen=True, tag="move"):
    """`label` is the class that the beat had."""

    t: Time
    to: Time
    label: AamiClass = "N"


class DeleteBeat(_Edit, frozen=True, tag="delete"):
    t: Time


class RelabelBeat(_Edit, frozen=True, tag="relabel"):
    t: Time
    label: AamiClass


class RelabelShape(_Edit, frozen=True, tag="relabel_shape"):
    """`times` are the beats that looked like the one at `t`."""

    t: Time
    label: AamiClass
    times: tuple[Time, ...] = ()


class RejectEpisode(_Edit, frozen=True, tag="reject"):
    t: Time
    label: Annotated[str, Meta(max_length=200)]


class ExcludeStretch(_Edit, frozen=True, tag="exclude"):
    t: Time
    end: Time


class Undo(_Edit, frozen=True, tag="undo"):
    """Takes back the correction with this id. Without one, a request means the latest."""

    of: Annotated[str, Meta(max_length=64)] = ""


Edit = AddBeat | MoveBeat | DeleteBeat | RelabelBeat | RelabelShape | RejectEpisode | ExcludeStretch | Undo


class Correction(Struct, frozen=True):
    """`written` is Unix time."""

    id: Annotated[str, Meta(pattern=r"\A\w{1,64}\Z")]
    author: Annotated[str, Meta(max_length=400)]
    written: Annotated[float, Meta(ge=0, le=1e10)]
    edit: Edit


class _CorrectionsFile(VersionedJson):
    corrections: list[Correction] = []


def read(recording: Path) -> list[Correction]:
    """The whole log. Its length is the revision of the results."""
    return sidecar.read(corrections_path(recording), _CorrectionsFile).corrections


@contextmanager
def editing(recording: Path) -> Iterator[list[Correction]]:
    """The log, to be appended to by one editor at a time."""
    with sidecar.editing(corrections_path(recording), _CorrectionsFile) as file:
        yield file.corrections
        edits = [each.edit for each in file.corrections]
        relabelled = sum(len(edit.times) for edit in edits if isinstance(edit, RelabelShape))
        if len(edits) > MAX_CORRECTIONS or relabelled > MAX_RELABELLED:
            raise CardiobusError(
                f"A recording holds {MAX_CORRECTIONS:,} corrections, and {MAX_RELABELLED:,} beats relabelled "
                f"by shape. Move {corrections_path(recording).name} away to begin anew."
            )


def merge(recording: Path, theirs: Sequence[Correction], place: str) -> int:
    """Append those of another copy's corrections that are new here, and return how many there were."""
    if not {each.id for each in theirs} - {each.id for each in read(recording)}:
        return 0  # An unchanged file keeps its stamp, so that two copies do not go on exchanging.
    with editing(recording) as log:
        known = {each.id for each in log}
        new = {each.id: each for each in theirs if each.id not in known}.values()
        log += (replace(each, author=f"{each.author[:200]} ({place[:100]})") for each in new)
    return len(new)


def in_force(log: Sequence[Correction]) -> list[Correction]:
    """The corrections that were not undone."""
    undone = {each.edit.of for each in log if isinstance(each.edit, Undo)}
    return [each for each in log if each.id not in undone and not isinstance(each.edit, Undo)]
