"""The first promise: a program written against a release keeps working.

surface.txt lists the public names. A line may be added, and never changed or removed.
`python tests/promises/test_surface.py` adds the new ones.
"""

import inspect
from pathlib import Path
from typing import get_args

import msgspec
import typer

import cardiobus
from cardiobus import cli
from cardiobus.bus.frame import Frame
from cardiobus.cli.commands.patient import verify
from cardiobus.devices.catalog import SCHEMES
from cardiobus.devices.device import Device, Packet
from cardiobus.formats.export import FORMATS
from cardiobus.formats.opening import Record
from cardiobus.heart.events import AnyEvent
from cardiobus.heart.rhythm.beat_classes import Case
from cardiobus.heart.signal import Channel, Signal
from cardiobus.offline.analysis_result import TABLES, Analysis
from cardiobus.runtime.client import Connection, Message
from cardiobus.runtime.config import Config
from cardiobus.runtime.control import COMMANDS, Control
from cardiobus.runtime.messages import Block
from cardiobus.runtime.service_table import SERVICES, STAGES, TOPICS
from cardiobus.runtime.stage import Step
from cardiobus.services.gateway import osc, routes
from cardiobus.sound.designs import DESIGNS
from cardiobus.sound.designs.base import Design, Note, Pulse
from cardiobus.sound.outputs.osc import FIELDS
from cardiobus.sound.tuning import Tuning
from cardiobus.sound.voices import VOICES

PROMISED = Path(__file__).with_name("surface.txt")
MEMBERS = {
    Record: "samples rate channels signal events",
    Analysis: "summary events",
    Message: "topic seq stream block samples",
    Case: "beat after",
    Design: "beat waiting tuning random needs_p_wave",
    Pulse: "interval error deviation bpm p_wave hrv rhythms st_level r_amplitude",
    Note: "at voice pitch length gain glide pan root",
    Device: "open read close burst_s start_s",
    Packet: "samples intervals after_loss battery remark",
    Signal: "rate channels",
    Channel: "name kind unit",
    Step: "start stop events raw filtered",
}
"""Those that docs/python.md and docs/plugins.md show. The others are internal."""
ROLES = ("detector", "filter", "forecaster", "delineator", "classifier", "sound")


def command_line(command, path):
    yield f"command {path}"
    for parameter in command.params:
        yield from (
            f"flag {path} {flag}" for flag in parameter.opts + parameter.secondary_opts if flag[0] == "-"
        )
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_line(inner, f"{path} {name}")


def arguments(kind, name, function):
    """With their places, since they can be given in order."""
    yield f"{kind} {name}"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, parameter in enumerate(parameters):
        yield f"{kind} {name} {'-' if parameter.kind is parameter.KEYWORD_ONLY else place} {parameter.name}"


def keys(info, path):
    if not hasattr(info, "fields"):
        inner = [
            getattr(info, "item_type", None),
            getattr(info, "value_type", None),
            *getattr(info, "types", ()),
        ]
        for each in filter(None, inner):
            yield from keys(each, path)
        return
    for field in info.fields:
        if (name := f"{path}{field.encode_name}") != "settings":
            yield f"config {name}"
            yield from keys(field.type, f"{name}.")


def members():
    built = {Analysis: Analysis({}, None, [], None, None), Design: Design(Tuning())}
    for kind, shown in MEMBERS.items():
        present = {*dir(built.get(kind, kind)), *inspect.get_annotations(kind)}
        yield from (f"member {kind.__name__} {name}" for name in shown.split() if name in present)


def surface():
    yield from command_line(typer.main.get_command(cli.build()), "cardiobus")
    (inner := typer.Typer(add_completion=False)).command()(verify)
    yield from command_line(typer.main.get_command(inner), "cardiobus patient verify")

    yield from (f"python {name}" for name in cardiobus.__all__)
    for name in ("analyze", "connect", "detect_beats", "read"):
        yield from arguments("python", name, getattr(cardiobus, name))
    for name in ("events", "messages", "command", "close"):
        yield from arguments("python", f"connect().{name}", getattr(Connection, name))
    for name in ("of", "table", "hrv_rows", "spectrum", "plot"):
        yield from arguments("python", f"analyze().{name}", getattr(Analysis, name))
    yield from members()
    yield from (
        f"entry-points cardiobus.{s.plugin_role}s" for s in SERVICES.values() if s.plugin_role in ROLES
    )

    yield from (f"route {route.method} {route.path}" for table in routes.TABLES for route in table)
    for name in COMMANDS:
        yield from arguments("osc-in", f"{osc.PREFIX}{name}", getattr(Control, name))
    for name, fields in FIELDS.items():
        yield from (f"osc-out /cardiobus/{name} {place} {field}" for place, field in enumerate(fields, 2))

    yield from (f"topic {topic} {kind.__struct_config__.tag}" for topic in TOPICS for kind in TOPICS[topic])
    yield from (f"topic {topic}" for topic in TOPICS)
    yield from (
        f"wire {kind.__name__} {field}" for kind in (Frame, Block) for field in kind.__struct_fields__
    )
    for kind in get_args(AnyEvent):
        yield from (f"event {kind.__struct_config__.tag} {field}" for field in kind.__struct_fields__)

    yield from keys(msgspec.inspect.type_info(Config), "")
    for service in SERVICES.values():
        if service.section:
            yield from keys(msgspec.inspect.type_info(service.module.Settings), f"{service.section}.")
    for name, stage in STAGES.items():
        yield from (f"algorithm {name} {algorithm}" for algorithm in stage.module.ALGORITHMS)
    choices = {"sound": DESIGNS, "voice": VOICES, "device": SCHEMES, "export": FORMATS, "table": TABLES}
    for kind, names in choices.items():
        yield from (f"{kind} {name}" for name in names)


def promised():
    return set(PROMISED.read_text().splitlines())


def test_all_that_was_promised_is_still_there():
    assert promised() - set(surface()) == set()


def test_nothing_becomes_public_unnoticed():
    assert set(surface()) - promised() == set()


if __name__ == "__main__":
    PROMISED.write_text("".join(f"{line}\n" for line in sorted(promised() | set(surface()))))
