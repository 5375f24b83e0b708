"""The inputs and outputs of the sound system."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import miniaudio

# Named one by one, because miniaudio would end up at a null device, which records silence.
BACKENDS = ("coreaudio", "pulseaudio", "alsa", "jack", "sndio")
_ALSA_NULL = "Discard all samples"
_STDERR = 2


class SoundDevice(NamedTuple):
    name: str
    backend: Any
    id: Any
    channels: int


def cards(backend: str = "", outputs: bool = False) -> list[SoundDevice]:
    """The inputs, or the outputs, of the first sound system that has any."""
    for name in [backend] if backend else BACKENDS:
        choice = miniaudio.Backend[name.upper()]
        with _stderr_silenced(), suppress(miniaudio.MiniaudioError):
            system = miniaudio.Devices([choice])
            found = [
                SoundDevice(
                    one["name"], choice, one["id"], max((f["channels"] for f in one["formats"]), default=1)
                )
                for one in (system.get_playbacks() if outputs else system.get_captures())
                if not one["name"].startswith(_ALSA_NULL)
            ]
            if found:
                return found
    return []


@contextmanager
def _stderr_silenced() -> Iterator[None]:
    """ALSA and JACK write pages to the standard error when they find nothing."""
    with open(os.devnull, "wb") as nowhere, open(os.dup(_STDERR), "wb") as original:
        os.dup2(nowhere.fileno(), _STDERR)
        try:
            yield
        finally:
            os.dup2(original.fileno(), _STDERR)
