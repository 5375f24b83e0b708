"""The checks of `cardiobus doctor`: what is installed and attached. None scans a network or a radio."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import redirect_stderr
from importlib import import_module, metadata, util
from io import StringIO
from pathlib import Path
from typing import NamedTuple

from ..errors import CardiobusError
from . import lsl, transport

ADAPTERS = Path("/sys/class/bluetooth")

_MODULES = {
    "arro3-io": "arro3.io",
    "cryptography": "cryptography.x509",
    "mcap": "mcap.records",
    "pillow": "PIL.Image",
    "pyserial": "serial",
    "python-osc": "pythonosc",
    "pyzmq": "zmq",
    "scipy": "scipy.signal",
}
"""What to import of a package, where its own name is not that or would leave its compiled part out."""
_RTMIDI_CURE = (
    "Run `pip install python-rtmidi`; from Python 3.13 on, first `sudo apt install g++ libasound2-dev`."
)
_PROGRAMS = {
    "scsynth": ("SuperCollider", "supercollider-server"),
    "chuck": ("ChucK", "chuck"),
}


class CheckResult(NamedTuple):
    """One check. Without what is `required` nothing runs; the rest serves one kind of sensor or output."""

    subject: str
    ok: bool
    detail: str
    required: bool = False


def run_checks() -> list[CheckResult]:
    packages = _packages()
    findings = [_platform(), packages]
    if packages.ok:
        findings += [*_sound(), _serial_ports()]
    return [*findings, _bluetooth(), _classic_bluetooth(), _lsl(), *_extras()]


def _platform() -> CheckResult:
    version = f"Python {sys.version.split()[0]} on {sys.platform}"
    if os.name != "posix":
        return CheckResult("System", False, f"{version}. Use Linux (also under WSL) or macOS.", True)
    if sys.maxsize < 2**32:
        return CheckResult("System", False, f"{version}, 32 bits. Install a 64-bit system, for numba.", True)
    return CheckResult("System", True, version, True)


def _packages() -> CheckResult:
    """Each is imported: a package can be installed and still not load, as beside the wrong NumPy."""
    try:
        wanted = [line for line in metadata.requires("cardiobus") or [] if ";" not in line]
    except metadata.PackageNotFoundError:
        return CheckResult("Packages", False, "cardiobus is not installed. Run `pip install .` in it.", True)
    names = [re.split(r"[^\w.-]", line)[0] for line in wanted]
    if missing := [name for name in names if not any(metadata.distributions(name=name))]:
        return CheckResult("Packages", False, f"Run `pip install {' '.join(missing)}`.", True)
    causes = {name: _why_not_imported(_MODULES.get(name, name.replace("-", "_"))) for name in names}
    if broken := {name: cause for name, cause in causes.items() if cause}:
        said = " ".join(f"{name} does not load ({cause})." for name, cause in broken.items())
        cure = f"Run `pip install --upgrade {' '.join(broken)}`."
        return CheckResult("Packages", False, f"{said} {cure}", True)
    return CheckResult("Packages", True, f"all {len(names)} load", True)


def _why_not_imported(module: str) -> str | None:
    try:
        with redirect_stderr(StringIO()):  # NumPy prints a page about modules that were built for another.
            import_module(module)
    except Exception as error:  # h5py 3.10 raises ValueError.
        return " ".join(str(error).split())[:200] or type(error).__name__
    return None


def _sound() -> Iterator[CheckResult]:
    from ..sound_cards import cards

    outputs, inputs = cards(outputs=True), [card for card in cards() if not card.is_monitor]
    for subject, found, cure in (
        ("Sound output", outputs, "Plug in a sound card; or use `run --mute`, and `sonify` for a file."),
        ("Sound input", inputs, "For mic:, plug in a microphone or a USB stethoscope."),
    ):
        yield CheckResult(subject, bool(found), ", ".join(card.name for card in found) or cure)


def _serial_ports() -> CheckResult:
    from .discovery import serial_ports

    paths = [re.split("[:,]", found.source)[1] for found in serial_ports()]
    if closed := [path for path in paths if not os.access(path, os.R_OK | os.W_OK)]:
        cure = "Run `sudo usermod -aG dialout $USER` and log in again."
        return CheckResult("Serial ports", False, f"{', '.join(closed)} may not be opened. {cure}")
    return CheckResult("Serial ports", bool(paths), ", ".join(paths) or "For serial:, plug in the board.")


def _bluetooth() -> CheckResult:
    subject = "Bluetooth"
    if sys.platform != "linux":
        return CheckResult(subject, True, "left to the system; allow the terminal to use it")
    adapters = sorted(path.name for path in ADAPTERS.glob("hci*") if ":" not in path.name)
    if not adapters:
        return CheckResult(
            subject, False, "For strap:, polar: and stethoscope:, plug in a Bluetooth adapter."
        )
    if not shutil.which("bluetoothctl"):
        return CheckResult(subject, False, "Run `sudo apt install bluez`, then `bluetoothctl power on`.")
    return CheckResult(subject, True, ", ".join(adapters))


def _classic_bluetooth() -> CheckResult:
    if transport.has_rfcomm():
        return CheckResult("BITalino by address", True, "this Python has Bluetooth sockets")
    return CheckResult("BITalino by address", False, transport.without_rfcomm("ADDRESS"))


def _lsl() -> CheckResult:
    try:
        return CheckResult("Lab Streaming Layer", True, f"pylsl {lsl.library().__version__}")
    except CardiobusError as error:
        return CheckResult("Lab Streaming Layer", False, str(error))


def _extras() -> Iterator[CheckResult]:
    for subject, module, cure in (
        ("BITalino's own package", "bitalino", "For backend=vendor, run `pip install --no-deps bitalino`."),
        ("MIDI", "rtmidi", _RTMIDI_CURE if sys.platform == "linux" else "Run `pip install python-rtmidi`."),
        ("Voice memos", "av", "For .m4a files, run `pip install av`."),
    ):
        if util.find_spec(module) is None:
            yield CheckResult(subject, False, cure)
        elif cause := _why_not_imported(module):
            yield CheckResult(subject, False, f"{module} does not load ({cause}). {cure}")
        else:
            yield CheckResult(subject, True, "installed")
    for program, (subject, package) in _PROGRAMS.items():
        path = shutil.which(program)
        install = (
            f"brew install {subject.lower()}" if sys.platform == "darwin" else f"sudo apt install {package}"
        )
        yield CheckResult(subject, bool(path), path or f"Run `{install}`, or your system's equivalent.")
