"""What is attached or in range, each with the word that makes it a source."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from . import lsl


class FoundDevice(NamedTuple):
    source: str
    description: str


def serial_ports() -> list[FoundDevice]:
    from serial.tools.list_ports import comports

    found = []
    for port in sorted(comports()):
        about = " ".join(text for text in (port.manufacturer, port.description) if text and text != "n/a")
        if "rfcomm" in port.device or "bitalino" in f"{port.device} {about}".lower():
            found.append(FoundDevice(f"bitalino:{port.device}", about or "Bluetooth serial port"))
        elif port.hwid != "n/a":  # Others are the ports that a kernel lists without any hardware.
            found.append(FoundDevice(f"serial:{port.device},rate=HZ", about))
    return found


def sound_inputs() -> list[FoundDevice]:
    from ..sound_cards import cards

    # A comma would begin the options, and a part of the name is enough.
    return [
        FoundDevice(f"mic:{max(card.name.split(','), key=len).strip()}", card.name)
        for card in cards()
        if not card.is_monitor
    ]


def bluetooth_sensors() -> list[FoundDevice]:
    from .bitalino import ble
    from .bluetooth import peripheral, polar, stethoscope, strap

    kinds: list[tuple[str, type[peripheral.Peripheral], str]] = [
        ("polar:{}", polar.PolarEcg, "ECG"),
        ("strap:{}", strap.Strap, "RR intervals"),
        ("bitalino:{},backend=ble", ble.BleBitalino, "1 to 6 channels"),
        ("stethoscope:{}", stethoscope.BleStethoscope, "heart sounds, if it is a stethoscope"),
    ]
    return [
        FoundDevice(word.format(one.address), f"{one.name or 'unnamed'}: {gives}")
        for one in sorted(asyncio.run(peripheral.scan()))
        for word, kind, gives in kinds
        if kind.recognises(one)
    ]


def lsl_streams() -> list[FoundDevice]:
    found = []
    for stream in lsl.streams():
        shape = f"{stream.channel_count()} channels at {stream.nominal_srate():g} Hz"
        found.append(FoundDevice(f"lsl:{stream.name()}", f"{stream.type()}, {shape}, on {stream.hostname()}"))
    return sorted(found)


SCANNERS: dict[str, Callable[[], list[FoundDevice]]] = {
    "serial": serial_ports,
    "audio": sound_inputs,
    "bluetooth": bluetooth_sensors,
    "lsl": lsl_streams,
}
"""Each raises OSError or CardiobusError, with the reason, if it cannot look."""
