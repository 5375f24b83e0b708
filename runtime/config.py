"""The config: its schema, and reading it from TOML."""

import codecs
import copy
import ipaddress
import re
import shlex
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from ..bus.keys import Key
from ..errors import CardiobusError
from ..heart.species import SpeciesName
from .config_errors import explain

T = TypeVar("T")
VERSION = 1
LOCAL = "local"
MAX_BYTES = 2**20
MAX_SOURCES = 128

Name = Annotated[str, Meta(pattern=r"\A[A-Za-z0-9][A-Za-z0-9_-]{0,31}\Z")]
Subject = Annotated[str, Meta(min_length=1, max_length=80, pattern=r"\A[^\x00-\x1f\x7f-\x9f]*\Z")]
Target = Annotated[str, Meta(pattern=r"\A([\w.]+:\w+|command:.*\S.*)\Z")]
Word = Annotated[str, Meta(pattern=r"\A[A-Za-z][A-Za-z0-9_]{0,31}\Z")]
Speed = Annotated[float, Meta(ge=0, le=100_000)]


class Section(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    pass


class Source(Section, frozen=True, kw_only=True):
    input: Annotated[str, Meta(min_length=1)]
    subject: Subject | None = None
    name: Subject | None = None
    node: Name | None = None
    speed: Speed = 1.0
    start: Annotated[float, Meta(ge=0, le=1e8)] = 0.0
    duration: Annotated[float, Meta(gt=0, le=1e9)] | None = None
    channel: int | str | None = None
    rate: Annotated[float, Meta(gt=0, le=1e6)] | None = None
    kind: Literal["ecg", "pcg", "ppg", "resp", "rr"] | None = None
    species: SpeciesName | None = None


class Node(Section, frozen=True):
    """The node with an `address` runs the broker, and every service that no other node lists."""

    address: Annotated[str, Meta(pattern=r"\A[A-Za-z0-9.-]+:[0-9]{1,5}\Z")] | None = None
    key: Key | None = None
    services: list[str] = []

    @property
    def endpoint(self) -> tuple[str, int]:
        host, _, port = str(self.address).partition(":")
        return host, int(port)


class Bus(Section, frozen=True):
    block_ms: Annotated[float, Meta(ge=5, le=1000)] = 20.0
    journal_mb: Annotated[int, Meta(ge=4, le=4096)] = 16
    hang_s: Annotated[float, Meta(ge=1, le=3600)] = 5.0
    plugin_mb: Annotated[int, Meta(ge=32)] = 1024
    allow: list[Key] = []


class StageDeclaration(Section, frozen=True, kw_only=True):
    """A stage of the user's. What is left out here is taken from its class."""

    algorithm: str | None = None
    reads: list[str] | None = None
    events: list[Word] | None = None
    topic: Word | None = None
    channel: str | None = None
    settings: dict[Word, bool | int | float | str] = {}
    enabled: bool = True


class Config(Section, frozen=True):
    """`settings` holds the services' own sections, each checked against its module's `Settings`."""

    version: int = VERSION
    source: Annotated[list[Source], Meta(max_length=MAX_SOURCES)] = []
    bus: Bus = Bus()
    nodes: dict[Name, Node] = {}
    shards: dict[str, Annotated[int, Meta(ge=1, le=16)]] = {}
    processes: dict[Name, list[str]] = {}
    plugins: dict[Name, Target] = {}
    stages: dict[Name, StageDeclaration] = {}
    settings: dict[str, dict[str, Any]] = {}

    @property
    def broker_node(self) -> str:
        return next((name for name, node in self.nodes.items() if node.address), LOCAL)


def with_commands(tables: Mapping[str, Any], where: str) -> dict[str, Any]:
    """With each `command` under [plugins] and [stages] turned into the target that stands for it."""

    def target(command: Any) -> str:
        words = checked(command, str | list[str], f"{where}: command")  # type: ignore[arg-type]
        return "command:" + (words if isinstance(words, str) else shlex.join(words))

    tables = copy.deepcopy(dict(tables))
    for section in ("plugins", "stages"):
        entries = tables.get(section)
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            if section == "plugins" and isinstance(entry, dict) and list(entry) == ["command"]:
                tables[section][name] = target(entry["command"])
            elif section == "stages" and isinstance(entry, dict) and "command" in entry:
                entry["algorithm"] = target(entry.pop("command"))
    return tables


def checked(value: Any, kind: type[T], where: str) -> T:
    """`value` as a `kind`, or an error that names the key at fault."""
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        raise CardiobusError(f"{where}: {explain(str(error), kind, where.endswith('.toml'))}") from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise CardiobusError(f"{path}: {error.strerror}. Check the path of the config.") from None
    if len(data) > MAX_BYTES:
        raise CardiobusError(f"{path} is over 1 MB, too large for a config. Is it the right file?")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads("\n".join(re.split(r"\r\n?|\n", data.decode("utf-16" if wide else "utf-8-sig"))))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise CardiobusError(f"{path}: line {line} is not UTF-8. Save the file as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise CardiobusError(f"{path} is not valid TOML: {error}. Mend that line.") from None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
