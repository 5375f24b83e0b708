"""Small JSON files that carry a version: notes, corrections, tokens, and what services remember."""

import codecs
from pathlib import Path
from typing import TypeVar

import msgspec

from ..atomic import replacing, sync
from ..errors import CardiobusError


class VersionedJson(msgspec.Struct, kw_only=True):
    """A subclass overrides the default of `version` when its format changes."""

    version: int = 1


class DamagedJson(CardiobusError):
    pass


S = TypeVar("S", bound=VersionedJson)


def read(path: Path, kind: type[S], cure: str = "Mend it, or move it away.") -> S | None:
    """None if there is no such file."""
    (known,) = (field.default for field in msgspec.structs.fields(kind) if field.name == "version")
    try:
        data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
        if msgspec.json.decode(data, type=VersionedJson).version > known:
            raise CardiobusError(f"{path} is from a newer cardiobus. Upgrade to read it.")
        return msgspec.json.decode(data, type=kind)
    except FileNotFoundError:
        return None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise DamagedJson(f"{path} is damaged ({error}). {cure}") from None


def write(path: Path, value: VersionedJson, indent: int = 2, mode: int = 0o666) -> None:
    """Whole or not at all, and on the disk when this returns."""
    with replacing(path) as temporary:
        temporary.touch(mode)
        temporary.write_bytes(msgspec.json.format(msgspec.json.encode(value), indent=indent))
        sync([temporary])
    sync([path.parent])
