"""Writing WAV and FLAC files, whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..atomic import replacing
from ..errors import CardiobusError

MAX_WAV_BYTES = 2**32 - 2**16


@contextmanager
def writing(path: Path, rate: int, channels: int, coding: str, container: str | None = None) -> Iterator[Any]:
    """A `soundfile.SoundFile`. Without a `container`, the suffix chooses it."""
    import soundfile

    try:
        with (
            replacing(path) as draft,
            soundfile.SoundFile(draft, "w", rate, channels, coding, format=container) as file,
        ):
            yield file
    except (soundfile.SoundFileError, AssertionError) as error:  # It asserts that a write was whole.
        raise CardiobusError(
            f"{path} cannot be written. Check its permissions and the free space."
        ) from error
