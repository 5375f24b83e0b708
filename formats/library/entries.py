"""The results of the library's queries. Each encodes as JSON; times are the events' own."""

from msgspec import Struct
from msgspec.structs import asdict

from ...heart.events import Event
from ...heart.signal import Signal
from ..recording.corrections import Correction, RelabelShape


class SubjectEntry(Struct):
    name: str
    recordings: int
    latest: float


class RecordingEntry(Struct):
    """A recording of the seconds from `start` to `end`. `began` is the Unix time of `start`."""

    name: str
    subject: str
    source: str
    signal: Signal
    began: float
    start: float
    end: float
    sealed: bool
    size: int
    beats: int
    mean_hr_bpm: float | None
    episodes: dict[str, int]
    corrections: int = 0
    continues: str | None = None
    sensor: str = ""


class EpisodeEntry(Struct):
    """An episode. `end` is None while it lasts, or if the recording stopped before it was over."""

    t: float
    end: float | None
    label: str
    confidence: float
    evidence: str


class MarkerEntry(Struct):
    t: float
    text: str


class RecordingNote(Struct):
    """A note on the moment `t`, or on the whole recording. `written` is Unix time."""

    id: str
    text: str
    author: str
    written: float
    t: float | None = None


class CorrectionEntry(Struct, omit_defaults=True):
    """A correction with the fields of its action. Of beats relabelled by shape, it gives the number."""

    id: str
    author: str
    written: float
    action: str
    t: float | None = None
    to: float | None = None
    end: float | None = None
    label: str | None = None
    of: str | None = None
    beats: int | None = None

    @classmethod
    def of_correction(cls, correction: Correction) -> "CorrectionEntry":
        edit, fields = correction.edit, asdict(correction.edit)
        if isinstance(edit, RelabelShape):
            fields["beats"] = len(fields.pop("times"))
        action = str(edit.__struct_config__.tag)
        return cls(correction.id, correction.author, correction.written, action, **fields)


class TrendPoint(Struct):
    t: float
    end: float
    hr_bpm: float | None
    beats: int
    ventricular: int
    supraventricular: int
    unusable_s: float


class SignalView(Struct):
    """Columns of `step` seconds from `start`: each channel's lowest and highest sample, NaN where lost.

    `events` is None in a view too wide to show single beats.
    """

    start: float
    step: float
    low: list[list[float]]
    high: list[list[float]]
    events: list[Event] | None
