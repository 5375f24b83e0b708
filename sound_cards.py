"""The inputs and outputs of the sound system, for the microphone and for playing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import miniaudio

# Named one by one, because miniaudio would end up at a null device, which records silence.
BACKENDS = ("coreaudio", "pulseaudio", "alsa", "jack", "sndio")
_NO_CARDS = (b"Discard all samples", b"JACK Audio Connection Kit")
"""ALSA's null device, and its bridge to JACK, which hangs when the server stops. JACK is asked itself."""
_STDERR = 2


class SoundDevice(NamedTuple):
    """A monitor is PulseAudio's input that hears what an output plays."""

    name: str
    backend: Any
    id: Any
    channels: int
    is_default: bool = False
    is_monitor: bool = False


class _SoundSystem(miniaudio.Devices):  # type: ignore[misc]
    def _get_info(self, device_type: Any, device_info: Any) -> dict[str, Any]:
        """miniaudio gives up the whole list over one device that does not open, such as ALSA's `oss`."""
        if miniaudio.ffi.string(device_info.name).startswith(_NO_CARDS):
            return {}
        is_default = bool(device_info.isDefault)
        try:
            return {**super()._get_info(device_type, device_info), "default": is_default}
        except miniaudio.MiniaudioError:
            return {}


def cards(backend: str = "", outputs: bool = False) -> list[SoundDevice]:
    """The inputs, or the outputs, of the first sound system that has any."""
    return next(filter(None, (_listed(name, outputs) for name in ([backend] if backend else BACKENDS))), [])


def _listed(backend: str, outputs: bool) -> list[SoundDevice]:
    choice, found = miniaudio.Backend[backend.upper()], []
    with stderr_silenced(), suppress(miniaudio.MiniaudioError):
        system = _SoundSystem([choice])
        for one in system.get_playbacks() if outputs else system.get_captures():
            if "formats" in one:
                channels = max((each["channels"] for each in one["formats"]), default=1)
                # Its name is translated; its id is not.
                is_monitor = b".monitor\0" in bytes(miniaudio.ffi.buffer(one["id"]))
                found.append(
                    SoundDevice(one["name"], choice, one["id"], channels, one["default"], is_monitor)
                )
    return found


@contextmanager
def stderr_silenced() -> Iterator[None]:
    """ALSA and JACK write pages to the standard error when they find nothing."""
    with open(os.devnull, "wb") as nowhere, open(os.dup(_STDERR), "wb") as original:
        os.dup2(nowhere.fileno(), _STDERR)
        try:
            yield
        finally:
            os.dup2(original.fileno(), _STDERR)
