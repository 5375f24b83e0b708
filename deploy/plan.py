"""The plan of a run: a config checked and turned into programs, each with its node."""

import itertools
import json
import secrets
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any
from zlib import crc32

from msgspec.structs import replace

from ..bus.clock import anchor_now
from ..errors import CardiobusError
from ..runtime import declarations
from ..runtime.config import LOCAL, VERSION, Config, Source, checked, is_loopback, with_commands
from ..runtime.config_errors import unknown_key
from ..runtime.manifest import Manifest, Program
from ..runtime.service import DeclaredStage
from ..runtime.service_table import SERVICES, STAGES, add_stages
from ..runtime.source_input import anchored, default_subject, is_sensor
from ..runtime.status_table import NODE

SECTIONS = {service.section: service for service in SERVICES.values() if service.section}
_OWN_KEYS = [key for key in Config.__struct_fields__ if key != "settings"]


def parse_config(tables: Mapping[str, Any], where: str, folder: Path | None = None) -> Config:
    """The services' own sections are checked later, by `preflight`: that takes their modules.

    The config's stages join the tables. Their classes may lie in `folder`, which is the config's.
    """
    version = tables.get("version", VERSION)
    if isinstance(version, int) and not 1 <= version <= VERSION:
        raise CardiobusError(
            f"{where}: this release reads config version {VERSION}, not {version}. Upgrade it."
        )
    for key, table in tables.items():
        if key not in (*_OWN_KEYS, *SECTIONS):
            raise CardiobusError(f"{where}: {unknown_key(key, [*_OWN_KEYS, *SECTIONS])}")
        if key in SECTIONS and not isinstance(table, dict):
            raise CardiobusError(f"{where}: {key} is a section. Write [{key}], and its keys below that.")
    if isinstance(tables.get("source"), dict | str):
        raise CardiobusError(f'{where}: write each source as [[source]], and input = "..." below that.')
    own = with_commands({key: value for key, value in tables.items() if key in _OWN_KEYS}, where)
    config = checked(own | {"settings": {k: v for k, v in tables.items() if k in SECTIONS}}, Config, where)
    config = replace(config, stages=declarations.completed(config.stages, config.plugins, folder))
    add_stages(DeclaredStage.rows(config.stages))
    if fault := next(_faults(config), None):
        raise CardiobusError(f"{where}: {fault}")
    return config


def _faults(config: Config) -> Iterator[str]:
    for service in config.shards.keys() - STAGES.keys():
        yield f"{service!r} cannot be sharded. These can: {', '.join(STAGES)}."
    yield from _process_faults(config)
    for source in config.source:
        if source.node and source.node not in config.nodes:
            yield f"the source {source.input} names the node {source.node!r}. Add [nodes.{source.node}]."
    if not config.nodes:
        return
    if sum(bool(node.address) for node in config.nodes.values()) != 1:
        yield 'give exactly one node an address = "HOST:PORT". It runs the broker.'
    host, port = config.nodes[config.broker_node].endpoint
    if not 0 < port < 65535:
        yield f"{port} is no port for the bus. Choose one from 1024 to 65534."
    keyless = [name for name, node in config.nodes.items() if not node.key]
    if keyless and (not is_loopback(host) or len(keyless) < len(config.nodes)):
        yield (
            f"the node {keyless[0]} has no key, and off loopback the bus is always encrypted. "
            "Run `cardiobus keys` on each node, and paste the line it prints into that node's section."
        )
    placed = [service for node in config.nodes.values() for service in node.services]
    placeable = [name for name in SERVICES if name not in ("broker", "source")]
    for service in placed:
        if service not in placeable or placed.count(service) > 1:
            yield f"{service!r} cannot be placed so. Each of these goes on one node: {', '.join(placeable)}."


def _process_faults(config: Config) -> Iterator[str]:
    members = [service for services in config.processes.values() for service in services]
    for name, services in config.processes.items():
        if name.partition("-")[0] in (*SERVICES, NODE):
            yield f"a process cannot be called {name!r}, which is a service's name. Choose another."
        for service in services:
            if service not in SERVICES:
                yield f"[processes] lists {service!r}, which is no service. They are: {', '.join(SERVICES)}."
            if members.count(service) > 1 or config.shards.get(service, 1) > 1:
                yield f"{service} cannot run in {name} and in other processes too. List it once, unsharded."


def plan(config: Config, node: str | None, folder: Path) -> Manifest:
    """A new run of a config, as one of its nodes sees it. Relative paths start from `folder`."""
    if config.nodes and node not in config.nodes:
        fault = f"The config has no node {node!r}" if node else "The config has several nodes"
        raise CardiobusError(f"{fault}. Say which this is with --node: {' or '.join(config.nodes)}.")
    if node and not config.nodes:
        raise CardiobusError("--node needs a config with [nodes]. See docs/machines.md.")
    programs = [Program("broker", "broker", config.broker_node)]
    for source in config.source:
        programs.append(
            source_program(source, source.node or config.broker_node, folder, programs, node or LOCAL)
        )
    for service in list(SERVICES.values())[2:]:  # All but the broker and the source.
        if not service.optional or service.section in config.settings:
            home = home_of(service.name, config)
            shards = range(config.shards.get(service.name, 1))
            programs += [
                Program(_numbered(service.name, i + 1), service.name, home, i, idle=bool(service.channel))
                for i in shards
            ]
    programs = _shared(programs, config, node or LOCAL)
    return Manifest(secrets.token_hex(8), node or LOCAL, anchor_now(), str(folder), config, programs)


def home_of(service: str, config: Config) -> str:
    return next((name for name, node in config.nodes.items() if service in node.services), config.broker_node)


def digest_of(tables: Mapping[str, Any]) -> dict[str, int]:
    """A checksum for each key of a config, by which nodes compare theirs without showing any secret."""
    flat: dict[str, Any] = {}
    for section, table in tables.items():
        entries = table.items() if isinstance(table, dict) and table else [("", table)]
        flat |= {f"{section}.{key}".rstrip("."): value for key, value in entries}
    return {
        key: crc32(json.dumps(value, sort_keys=True, default=str).encode()) for key, value in flat.items()
    }


def _shared(programs: list[Program], config: Config, here: str) -> list[Program]:
    """Put services into the config's processes, and this node's files and simulators into one."""
    listed = {service: name for name, services in config.processes.items() for service in services}
    files = [p.name for p in programs if p.source and p.node == here and not is_sensor(p.source.input)]
    return [
        replace(
            program,
            shares=listed.get(program.service) or (files[0] if program.name in files[1:] else None),
            idle=program.idle and program.service not in listed,
        )
        for program in programs
    ]


def source_program(
    source: Source, home: str, folder: Path, others: Collection[Program], here: str
) -> Program:
    """Gives the source a free name, a subject of its own unless it names one, and its sensor a name."""
    name = _unused("source", {name for program in others for name in (program.name, program.process)})
    subjects = {str(program.source.subject) for program in others if program.source}
    subject = source.subject or _unused(default_subject(source.input), subjects)
    word = anchored(source.input, folder) if home == here else source.input
    sensors = {str(each.source.name) for each in others if each.source and each.source.subject == subject}
    sensor = _unused(source.name or default_subject(source.input), sensors)
    return Program(name, "source", home, source=replace(source, input=word, subject=subject, name=sensor))


def _numbered(name: str, number: int) -> str:
    return name if number == 1 else f"{name}-{number}"


def _unused(name: str, taken: Collection[str]) -> str:
    return next(free for number in itertools.count(1) if (free := _numbered(name, number)) not in taken)
