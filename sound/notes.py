"""Notes and other cues: what a design writes and every output plays."""

from collections.abc import Iterable

from msgspec import Struct

from .voices import VOICES

CLIP_RATE = 4000
LIMITS = {
    "at": (-10, 10),
    "pitch": (0, 127),
    "length": (0, 10),
    "gain": (0, 4),
    "glide": (-200, 200),
    "pan": (-1, 1),
}


class Note(Struct, frozen=True, tag="note"):
    """One sound of a voice in `voices.VOICES`, held for `length` seconds and then released.

    `at` counts from the beat as a design writes it, and is on the output's clock when it is played.
    `pitch` is a MIDI number and moves by `glide` semitones a second. `pan` runs from -1 (left) to 1.
    `root` is the pitch of the root of the chord that it belongs to, if it belongs to one.
    """

    at: float
    voice: str
    pitch: float
    length: float
    gain: float
    glide: float = 0.0
    pan: float = 0.0
    subject: str = ""
    id: int = 0
    root: float | None = None


class Release(Struct, frozen=True, tag="release"):
    """Ends the note with this `subject` and `id` early. A note that has not begun by `at` never does."""

    at: float
    subject: str
    id: int


class Clip(Struct, frozen=True, tag="clip"):
    """A moment of recorded sound: little-endian float32 at `CLIP_RATE`. Only our synthesiser plays it."""

    at: float
    data: bytes
    gain: float
    pan: float


Written = Note | Release
Cue = Written | Clip


def checked(note: Note) -> Note:
    """A note as a design may write it; a ValueError for any other."""
    if note.voice not in VOICES:
        raise ValueError(f"there is no voice {note.voice!r}, only {', '.join(VOICES)}")
    for field, (lowest, highest) in LIMITS.items():
        if not lowest <= getattr(note, field) <= highest:
            raise ValueError(f"a note's {field} must be from {lowest} to {highest}")
    if note.root is not None and not 0 <= note.root <= 127:
        raise ValueError("a note's root must be from 0 to 127")
    return note


def notes_in(cues: Iterable[Cue]) -> list[Note]:
    return [cue for cue in cues if isinstance(cue, Note)]


def written_in(cues: Iterable[Cue]) -> list[Written]:
    return [cue for cue in cues if not isinstance(cue, Clip)]


def hertz(pitch: float) -> float:
    return float(440 * 2 ** ((pitch - 69) / 12))
