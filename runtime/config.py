"""The config: its schema, and reading it from TOML."""

import codecs
import copy
import difflib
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


_FORMS = {
    "plugins": 'name = "module:Class", or name = { command = ["program"] }',
    "nodes.address": '"HOST:PORT", as in "192.168.1.20:5570"',
}
"""What the keys look like that a pattern checks."""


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
        raise CardiobusError(f"{where}: {_explain(str(error), kind, where.endswith('.toml'))}") from None


def _explain(complaint: str, kind: Any, is_toml: bool) -> str:
    fault, _, place = complaint.partition(" - at ")
    path = re.sub(r"[`$]|key` in |\[\.\.\.\]", "", place).strip(". ")
    if unknown := re.search(r"unknown field `(.*)`", fault, re.DOTALL):
        return unknown_key(unknown[1], _keys_at(kind, path), path)
    if "matching regex" in fault:
        form = _FORMS.get(path)
        fault = f"write it as {form}" if form else "not of the form that docs/configuration.md describes"
    fault = fault.replace("`", "").replace("Object missing required field", "missing the key")
    if fault.startswith("Invalid enum value") and (choices := _choices_at(kind, path)):
        fault = (
            f"{fault.removeprefix('Invalid enum value ')} is not known. Choose one of: {', '.join(choices)}"
        )
    elif is_toml and fault == "Expected array, got object":
        fault = f"write [[{path}]], with two brackets, before each one"
    elif re.match("Expected float.*got (str|time)", fault) and re.search(r"(\bstart|\bend|_s)$", path):
        fault = "give a number of seconds, without quotes, such as 120"
    return f"{path + ': ' if path else ''}{fault[0].lower()}{fault[1:].rstrip('.')}."


def unknown_key(key: str, known: list[str], path: str = "") -> str:
    close = difflib.get_close_matches(key, known, n=1)
    cure = f"Did you mean {close[0]!r}?" if close else f"The keys are: {', '.join(known)}."
    return f"unknown key {key!r}{' in ' + path if path else ''}. {cure}"


def _keys_at(kind: Any, path: str) -> list[str]:
    return [field.encode_name for field in _table_at(kind, path).fields]


def _choices_at(kind: Any, path: str) -> list[str]:
    key = re.sub(r"\[\d+\]", "", path).rpartition(".")[2]
    fields = getattr(_table_at(kind, path), "fields", ())
    info = next((_within(field.type, "values") for field in fields if field.encode_name == key), None)
    return [str(value) for value in getattr(info, "values", ())]


def _table_at(kind: Any, path: str) -> Any:
    """The type of the innermost table on a path."""
    info = _within(msgspec.inspect.type_info(kind), "fields")
    for key in re.findall(r"[A-Za-z_]\w*", path) if info else ():
        info = next((_within(f.type, "fields") for f in info.fields if f.encode_name == key), info) or info
    return info


def _within(info: Any, attribute: str) -> Any:
    """The type with this attribute that a list, a mapping or a union holds."""
    while info is not None and not hasattr(info, attribute):
        inner = getattr(info, "item_type", None) or getattr(info, "value_type", None)
        info = inner or next(iter(getattr(info, "types", ())), None)
    return info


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
