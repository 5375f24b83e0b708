"""Events and notes as OSC, for Max, Pure Data and the like. docs/osc.md lists the messages."""

import math
from collections.abc import Iterable, Sequence

from ...heart.events import Beat, Custom, Event
from ..notes import Cue, Note, Written, notes_in, written_in
from .base import Clock, Output, Report
from .udp import Argument, UdpPeer, message

UNKNOWN = -1.0
_LARGEST = 1e18
UNKNOWN_BY_FIELD: dict[str, Argument] = {"reason": "", "st_level": 0.0, "r_amplitude": 0.0}
"""Where -1 would be of the wrong type, or a true value."""

FIELDS = {
    "beat": ("rr",),
    "forecast": ("next", "sd"),
    "quality": ("end", "usable", "reason"),
    "gap": ("end",),
    "p_wave": ("duration_ms", "counted_ms"),
    "waves": ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "st_level", "r_amplitude"),
    "hrv": ("end", "window_s", "beats", "mean_hr_bpm", "rmssd_ms", "sdnn_ms", "surprisal_bits", "cdf"),
    "beat_class": ("label",),
    "onset": ("label", "confidence"),
    "episode": ("end", "label", "confidence"),
    "fibrillation_wave": (),
    "heart_sound": ("end", "label"),
    "verdict": ("end", "label", "confidence"),
    "marker": ("text",),
    "pulse": ("steady", "sensor"),
    "pulse_quality": ("end", "usable", "reason"),
    "pulse_arrival": ("arrival_ms",),
    "breath": ("per_minute", "interval", "rsa_ms", "estimated"),
}
"""What follows the subject and the time. Patches rely on the order: only ever append."""


def event_message(subject: str, event: Event) -> bytes:
    """A custom event's values follow in the order that its stage gave them."""
    named = event.values if isinstance(event, Custom) else {f: getattr(event, f) for f in FIELDS[event.type]}
    values = [_argument(field, value) for field, value in named.items()]
    if isinstance(event, Beat):
        # OSC's floats have 32 bits, which blur the time by milliseconds after some hours.
        values += [round(event.t * 1000) % 2**31, event.sensor or ""]
    return message(f"/cardiobus/{event.type}", subject, float(event.t), *values)


def _argument(field: str, value: Argument | None) -> Argument:
    if value is None:
        return UNKNOWN_BY_FIELD.get(field, UNKNOWN)
    if isinstance(value, int | float) and abs(value) > _LARGEST:  # A user's stage may give any number.
        return math.copysign(_LARGEST, value)
    return int(value) if isinstance(value, bool) else value


def cue_message(cue: Written, now: float) -> bytes:
    wait = max(cue.at - now, 0.0)
    if not isinstance(cue, Note):
        return message("/cardiobus/release", cue.subject, wait, cue.id % 2**31)
    numbers = map(float, (cue.pitch, cue.length, cue.gain, cue.glide, cue.pan))
    return message("/cardiobus/note", cue.subject, wait, cue.id % 2**31, cue.voice, *numbers)


def chord_messages(cues: Sequence[Cue], now: float) -> list[bytes]:
    """One for the notes of a chord that begin together."""
    chords = dict.fromkeys((n.subject, n.at, n.root) for n in notes_in(cues) if n.root is not None)
    return [message("/cardiobus/chord", subject, max(at - now, 0.0), root) for subject, at, root in chords]


class OscOutput(Output):
    def __init__(self, clock: Clock, report: Report, address: str) -> None:
        super().__init__(clock, report)
        self.peer = UdpPeer(address)

    @property
    def state(self) -> str:
        return "sending"

    def send_events(self, subject: str, events: Iterable[Event]) -> None:
        for event in events:
            if event.type in FIELDS or isinstance(event, Custom):
                self.peer.send(event_message(subject, event))

    def play(self, cues: Sequence[Cue]) -> None:
        for chord in chord_messages(cues, self.clock()):
            self.peer.send(chord)
        for cue in written_in(cues):
            self.peer.send(cue_message(cue, self.clock()))

    def close(self) -> None:
        self.peer.close()
