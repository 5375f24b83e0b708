"""The table of devices, and the parser of `SCHEME:ADDRESS[,option=value...]`. Light to import."""

import inspect
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec

from ..errors import CardiobusError

if TYPE_CHECKING:
    from .device import Device

SCHEMES = {
    "bitalino": "cardiobus.devices.bitalino.driver:Bitalino",
    "strap": "cardiobus.devices.bluetooth.strap:Strap",
    "polar": "cardiobus.devices.bluetooth.polar:PolarEcg",
    "stethoscope": "cardiobus.devices.bluetooth.stethoscope:BleStethoscope",
    "serial": "cardiobus.devices.text_lines:TextLines",
    "lsl": "cardiobus.devices.lsl_in:LslStream",
    "mic": "cardiobus.devices.microphone:Microphone",
}

# At least two letters: one letter and a colon is a drive.
_SCHEME = re.compile(r"([A-Za-z][\w-]+):")
_WANTED = {int: "a whole number", float: "a number", bool: "true or false"}


class DeviceSpec(NamedTuple):
    scheme: str
    address: str
    options: dict[str, str]


def scheme_of(word: str) -> str | None:
    """What stands before the first colon, if it could name a kind of device."""
    match = _SCHEME.match(word)
    return match[1] if match else None


def parse(word: str) -> DeviceSpec:
    scheme = scheme_of(word)
    if scheme is None:
        raise CardiobusError(f"{word!r} names no device. Write SCHEME:ADDRESS, as in bitalino:/dev/rfcomm0.")
    parts = [part.strip() for part in word[len(scheme) + 1 :].split(",")]
    address = "" if "=" in parts[0] else parts.pop(0)
    options: dict[str, str] = {}
    for part in filter(None, parts):
        name, _, value = (text.strip() for text in part.partition("="))
        if not name or not value:
            raise CardiobusError(
                f"{part!r} in {word!r} is not an option. "
                "Write option=value, and join a list with +, as in channels=A1+A2."
            )
        if name in options:
            raise CardiobusError(f"{word!r} gives {name} twice. Give it once.")
        options[name] = value
    return DeviceSpec(scheme, address, options)


def build(kind: type["Device"], address: str, options: Mapping[str, Any]) -> "Device":
    """Make a device, with each option converted to the type that its constructor declares."""
    factory: Any = kind
    parameters = list(inspect.signature(factory, eval_str=True).parameters.values())[1:]
    known = {p.name: p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
    for name in options:
        if name not in known and not takes_any:
            cure = f"Choose among: {', '.join(known)}." if known else "It takes none."
            raise CardiobusError(f"{kind.__name__} has no option {name!r}. {cure}")
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in options:
            raise CardiobusError(f"{kind.__name__} needs the option {name}. Add ,{name}=... to the source.")
    typed = {
        name: _convert(value, known[name]) if name in known else value for name, value in options.items()
    }
    device: Device = factory(address, **typed)
    return device


def _convert(value: Any, parameter: inspect.Parameter) -> Any:
    wanted = parameter.annotation
    if wanted is parameter.empty:
        wanted = type(parameter.default) if type(parameter.default) in _WANTED else Any
    if wanted is str:  # A config may give a list, or a number, where a word gives text.
        return "+".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    try:
        return float(value) if wanted is float else msgspec.convert(value, wanted, strict=False)
    except (ValueError, TypeError, msgspec.ValidationError) as error:
        cure = f"Give {_WANTED[wanted]}." if wanted in _WANTED else f"{error}."
        raise CardiobusError(f"{parameter.name}={value} will not do. {cure}") from None
