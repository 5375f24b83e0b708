"""The inputs of sources: opening a config's entry as a file reader or a device."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ...devices import catalog
from ...errors import CardiobusError
from ...runtime import plugins
from ...runtime.config import Source

if TYPE_CHECKING:
    from ...devices.device import Device
    from ...formats.chunked_signal import ChunkedSignal


def open_reader(source: Source) -> "ChunkedSignal":
    from ...formats.opening import open_signal

    return open_signal(source.input, source.channel, source.rate, source.kind, companions=True)


def build_device(source: Source, named: Mapping[str, str]) -> "Device":
    """Checks the options, and touches no hardware."""
    word = catalog.parse(source.input)
    if any(flag is not None for flag in (source.rate, source.channel, source.kind)):
        raise CardiobusError(
            f"rate, channel and kind are for files, and {word.scheme} is a sensor. "
            f"Put its options after commas, as in {word.scheme}:{word.address},rate=1000 (docs/devices.md)."
        )
    kind = plugins.load("source", word.scheme, {**catalog.SCHEMES, **named})
    return catalog.build(kind, word.address, word.options)
