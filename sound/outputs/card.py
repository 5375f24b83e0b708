"""Our synthesiser on a sound card, through miniaudio."""

from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import miniaudio

from ...heart.signal import Samples
from ...sound_cards import BACKENDS, cards
from ..clock_map import ClockMap
from ..notes import Cue, notes_in
from ..synth import RATE
from ..synth.mixer import LOOKAHEAD, Mixer
from ..synth.waveforms import waveform
from .base import Clock, Output, Report, stderr_silenced

PERIOD_MS, PERIODS = 10, 4
SILENT_S = 3.0
ABSENT = "absent"

BACK_ENDS = tuple(map(str.upper, BACKENDS))
"""Tried one by one: left to itself, miniaudio falls back on a null device and plays to nobody."""


class CardInfo(NamedTuple):
    name: str
    back_end: str
    id: Any = None

    def __str__(self) -> str:
        return f"{self.name} ({self.back_end})"


def devices() -> list[CardInfo]:
    return [CardInfo(card.name, name, card.id) for name in BACK_ENDS for card in cards(name, outputs=True)]


def open_device(name: str | None, frames: Generator[bytes, int, None]) -> Any:
    """The first fitting device that plays, or None."""
    candidates = [CardInfo("default", back_end) for back_end in BACK_ENDS]
    if name:
        candidates = [device for device in devices() if name.casefold() in str(device).casefold()]
    for device in candidates:
        with stderr_silenced(), suppress(miniaudio.MiniaudioError):
            opened = miniaudio.PlaybackDevice(
                miniaudio.SampleFormat.FLOAT32,
                sample_rate=RATE,
                buffersize_msec=PERIOD_MS,
                callback_periods=PERIODS,
                device_id=device.id,
                backends=[miniaudio.Backend[device.back_end]],
                app_name="cardiobus",
            )
            opened.start(frames)
            return opened
    return None


class SoundCard(Output):
    """A card that is named, or was there once, is looked for again while it is absent."""

    def __init__(self, clock: Clock, report: Report, name: str | None, sample: Samples | None = None) -> None:
        super().__init__(clock, report)
        self._name, self._sample = name, sample
        self._cues: deque[Cue] = deque(maxlen=4096)
        self._device: Any = None
        self._start()
        self._expected = bool(name or self._device)

    @property
    def state(self) -> str:
        return f"{self._name or 'default'} ({self._device.backend})" if self._device else ABSENT

    def play(self, cues: Sequence[Cue]) -> None:
        if self._device:
            # Computed here, the waveforms are in the cache when the card's thread wants them.
            for note in notes_in(cues):
                waveform(note)
            self._cues.extend(cues)

    def reconnect(self) -> None:
        if self._expected and self.clock() - self._asked > SILENT_S:
            self.close()
            self._start()

    def close(self) -> None:
        device, self._device = self._device, None
        if device:
            with stderr_silenced():
                device.close()

    def _start(self) -> None:
        self._cues.clear()
        frames = self._frames()
        next(frames)
        self._device, self._asked = open_device(self._name, frames), self.clock()
        if self._device is None:
            self.report(
                f"No sound card named {self._name!r} opens; it is used once it does. See `cardiobus sounds`."
                if self._name
                else "There is no sound card, so nothing is heard here. The page can play the sound."
            )

    def _frames(self) -> Generator[bytes, int, None]:
        """Runs in the card's thread. What is due by the time of a request is in the answer to it."""
        mixer, pace = Mixer(self._sample), ClockMap()
        wanted = yield b""
        while True:
            self._asked = self.clock()
            pace.observe((mixer.position + wanted + LOOKAHEAD) / RATE, self._asked)
            while self._cues:
                cue = self._cues.popleft()
                mixer.add(cue, round(pace.to_remote(cue.at) * RATE))
            wanted = yield mixer.read(wanted).tobytes()
