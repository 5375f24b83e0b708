"""What this machine has and lacks, and how to get it. Nothing here scans a network or a radio."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from importlib import import_module, metadata, util
from pathlib import Path
from typing import NamedTuple

from ..errors import CardiobusError
from . import link, lsl

ADAPTERS = Path("/sys/class/bluetooth")

_NATIVE_MODULES = ("numba", "soundfile", "miniaudio")
"""Those that can be installed and still not load, for want of a library or of the right numpy."""
_PROGRAMS = {
    "scsynth": ("SuperCollider", "supercollider-server"),
    "chuck": ("ChucK", "chuck"),
}


class Finding(NamedTuple):
    """Without what is `required` nothing runs; the rest serves one kind of sensor or output."""

    subject: str
    ok: bool
    detail: str
    required: bool = False


def examine() -> list[Finding]:
    packages = _packages()
    findings = [_platform(), packages]
    if packages.ok:
        findings += [*_sound(), _serial_ports()]
    return [*findings, _bluetooth(), _classic_bluetooth(), _lsl(), *_extras()]


def _platform() -> Finding:
    version = f"Python {sys.version.split()[0]} on {sys.platform}"
    if os.name != "posix":
        return Finding("System", False, f"{version}. Use Linux (also under WSL) or macOS.", True)
    if sys.maxsize < 2**32:
        return Finding("System", False, f"{version}, 32 bits. Install a 64-bit system, for numba.", True)
    return Finding("System", True, version, True)


def _packages() -> Finding:
    try:
        wanted = [line for line in metadata.requires("cardiobus") or [] if ";" not in line]
    except metadata.PackageNotFoundError:
        return Finding("Packages", False, "cardiobus is not installed. Run `pip install .` in it.", True)
    names = [re.split(r"[^\w.-]", line)[0] for line in wanted]
    if missing := [name for name in names if not any(metadata.distributions(name=name))]:
        return Finding("Packages", False, f"Run `pip install {' '.join(missing)}`.", True)
    for name in _NATIVE_MODULES:
        try:
            import_module(name)
        except (ImportError, OSError) as error:
            cause = " ".join(str(error).split())
            cure = f"Run `pip install --force-reinstall {name}`."
            return Finding("Packages", False, f"{name} does not load ({cause}). {cure}", True)
    return Finding("Packages", True, f"all {len(names)} are installed", True)


def _sound() -> Iterator[Finding]:
    from .sound_cards import cards

    outputs, inputs = cards(outputs=True), cards()
    for subject, found, cure in (
        ("Sound output", outputs, "Plug in a sound card; or use `run --mute`, and `sonify` for a file."),
        ("Sound input", inputs, "For mic:, plug in a microphone or a USB stethoscope."),
    ):
        yield Finding(subject, bool(found), ", ".join(card.name for card in found) or cure)


def _serial_ports() -> Finding:
    from .discovery import serial_ports

    paths = [re.split("[:,]", found.source)[1] for found in serial_ports()]
    if closed := [path for path in paths if not os.access(path, os.R_OK | os.W_OK)]:
        cure = "Run `sudo usermod -aG dialout $USER` and log in again."
        return Finding("Serial ports", False, f"{', '.join(closed)} may not be opened. {cure}")
    return Finding("Serial ports", bool(paths), ", ".join(paths) or "For serial:, plug in the board.")


def _bluetooth() -> Finding:
    subject = "Bluetooth"
    if sys.platform != "linux":
        return Finding(subject, True, "left to the system; allow the terminal to use it")
    adapters = sorted(path.name for path in ADAPTERS.glob("hci*") if ":" not in path.name)
    if not adapters:
        return Finding(subject, False, "For strap:, polar: and stethoscope:, plug in a Bluetooth adapter.")
    if not shutil.which("bluetoothctl"):
        return Finding(subject, False, "Run `sudo apt install bluez`, then `bluetoothctl power on`.")
    return Finding(subject, True, ", ".join(adapters))


def _classic_bluetooth() -> Finding:
    if link.has_rfcomm():
        return Finding("BITalino by address", True, "this Python has Bluetooth sockets")
    cure = "Run `sudo rfcomm bind 0 ADDRESS` and use bitalino:/dev/rfcomm0."
    return Finding("BITalino by address", False, f"This Python has no Bluetooth sockets. {cure}")


def _lsl() -> Finding:
    try:
        return Finding("Lab Streaming Layer", True, f"pylsl {lsl.library().__version__}")
    except CardiobusError as error:
        return Finding("Lab Streaming Layer", False, str(error))


def _extras() -> Iterator[Finding]:
    for subject, module, cure in (
        ("BITalino's own package", "bitalino", "For backend=vendor, run `pip install --no-deps bitalino`."),
        ("MIDI", "rtmidi", "Run `pip install python-rtmidi`."),
    ):
        present = util.find_spec(module) is not None
        yield Finding(subject, present, "installed" if present else cure)
    for program, (subject, package) in _PROGRAMS.items():
        path = shutil.which(program)
        yield Finding(subject, bool(path), path or f"Run `sudo apt install {package}`, or its like.")
