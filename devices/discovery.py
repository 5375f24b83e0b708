"""What is attached or in range, each with the word that makes it a source."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from . import lsl


class Found(NamedTuple):
    source: str
    description: str


def serial_ports() -> list[Found]:
    from serial.tools.list_ports import comports

    found = []
    for port in sorted(comports()):
        about = " ".join(text for text in (port.manufacturer, port.description) if text and text != "n/a")
        if "rfcomm" in port.device or "bitalino" in f"{port.device} {about}".lower():
            found.append(Found(f"bitalino:{port.device}", about or "Bluetooth serial port"))
        elif port.hwid != "n/a":  # Others are the ports that a kernel lists without any hardware.
            found.append(Found(f"serial:{port.device},rate=HZ", about))
    return found


def sound_inputs() -> list[Found]:
    from .sound_cards import cards

    # A comma would begin the options, and a part of the name is enough.
    return [Found(f"mic:{max(card.name.split(','), key=len).strip()}", card.name) for card in cards()]


def bluetooth_sensors() -> list[Found]:
    from .bluetooth import peripheral, polar, stethoscope, strap

    kinds: list[tuple[str, type[peripheral.Peripheral], str]] = [
        ("polar", polar.PolarEcg, "ECG"),
        ("strap", strap.Strap, "RR intervals"),
        ("stethoscope", stethoscope.Stethoscope, "heart sounds, if it is a stethoscope"),
    ]
    return [
        Found(f"{scheme}:{one.address}", f"{one.name or 'unnamed'}: {gives}")
        for one in sorted(asyncio.run(peripheral.scan()))
        for scheme, kind, gives in kinds
        if kind.recognises(one)
    ]


def lsl_streams() -> list[Found]:
    found = []
    for stream in lsl.streams():
        shape = f"{stream.channel_count()} channels at {stream.nominal_srate():g} Hz"
        found.append(Found(f"lsl:{stream.name()}", f"{stream.type()}, {shape}, on {stream.hostname()}"))
    return sorted(found)


PLACES: dict[str, Callable[[], list[Found]]] = {
    "serial": serial_ports,
    "audio": sound_inputs,
    "bluetooth": bluetooth_sensors,
    "lsl": lsl_streams,
}
"""Each raises OSError or CardiobusError, with the reason, if it cannot look."""
