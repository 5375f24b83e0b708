"""A stretch of an ECG file, ready to be played or compared: in mV, about zero, at any rate."""

import math
from collections.abc import Iterator

import numpy as np

from ..errors import CardiobusError
from ..formats.opening import open_signal
from ..heart.events import Beat
from ..heart.playback import coupling, resampling
from ..heart.signal import Channel, Chunk, Floats, Signal
from .pipeline import Pipeline

BLOCK_S, BLOCK_ROWS = 120.0, 1 << 19
LEVEL_S = 60.0
SHORTEST_S = 1.0


class EcgExcerpt:
    """An excerpt. A lead without a unit is `scaled` to QRS complexes of about 1 mV. Lost samples are 0."""

    def __init__(
        self,
        path: str,
        channel: str | None = None,
        rate: float | None = None,
        start: float = 0.0,
        duration: float | None = None,
        most_leads: int = 2,
    ) -> None:
        self.path, self.reader = path, open_signal(path, channel, rate, "ecg")
        self.rate = self.reader.signal.rate
        self.columns = self.reader.signal.columns("ecg")[:most_leads]
        if channel is None and self.reader.numbers:
            self.columns.sort(key=self.reader.numbers.__getitem__)  # the best leads, in the file's order
        self.leads = [self.reader.signal.channels[i] for i in self.columns]
        if not self.columns:
            raise CardiobusError(f"{path}: it holds no ECG. Choose a file that does.")
        if not (0 <= start < 1e9 and 0 < (1 if duration is None else duration) < 1e9):
            raise CardiobusError("--start must be 0 or more, and --duration above 0.")
        self.first = round(start * self.rate)
        wanted = self.reader.finite_length if duration is None else round(duration * self.rate)
        self.length = min(wanted, (self.reader.length or self.first + wanted) - self.first)
        if self.duration < SHORTEST_S:
            raise CardiobusError(
                f"{path}: less than {SHORTEST_S:g} s is left of its {self.reader.duration:g} s. "
                "Check --start and --duration."
            )
        self.level, self.scale = self._levels()

    @property
    def duration(self) -> float:
        return self.length / self.rate

    @property
    def scaled(self) -> bool:
        return any(lead.unit != "mV" for lead in self.leads)

    def refuse_flat(self) -> None:
        """A flat lead in a file is a wrong choice. The simulator's `lead-off` is meant."""
        if self.reader.length is not None and not any(
            np.ptp(b, axis=0).any() for b in self.blocks(self.rate)
        ):
            raise CardiobusError(
                f"{self.path}: no usable signal, only a flat line. Check the file and --channel."
            )

    def _raw(self, first: int, stop: int) -> Floats:
        chunks = self.reader.chunks(stop - first, self.first + first, self.first + stop)
        return np.concatenate([chunk.samples[:, self.columns] for chunk in chunks]).astype(np.float64)

    def _levels(self) -> tuple[Floats, Floats]:
        rows = min(round(LEVEL_S * self.rate), self.length)
        first = (self.length - rows) // 2
        level, scale = np.zeros(len(self.leads)), np.ones(len(self.leads))
        for i, values in enumerate(self._raw(first, first + rows).T):
            if len(known := values[np.isfinite(values)]):
                level[i] = np.median(known)
                if self.leads[i].unit != "mV":
                    scale[i] = 1 / (np.percentile(np.abs(known - level[i]), 99.5) or 1.0)
        return level, scale

    def _around(self, first: int, stop: int) -> Floats:
        """Rows in mV; beyond its ends the excerpt is mirrored."""
        low, high = max(first, 0), min(stop, self.length)
        values = np.nan_to_num((self._raw(low, high) - self.level) * self.scale)
        return np.pad(values, ((low - first, stop - high), (0, 0)), "reflect")

    def frames(self, rate: float) -> int:
        return round(self.duration * rate)

    def blocks(self, rate: float, corner_hz: float | None = None) -> Iterator[Floats]:
        """The leads at `rate`, pre-compensated for a coupling with that corner."""
        step, frames = self.rate / rate, self.frames(rate)
        margin = resampling.reach(step) + (math.ceil(coupling.REACH_S * self.rate) if corner_hz else 0)
        size = min(round(BLOCK_S * rate), int(BLOCK_ROWS / max(step, 1.0)))
        for frame in range(0, frames, size):
            positions = np.arange(frame, min(frame + size, frames)) * step
            first = min(int(positions[0]), self.length - 1) - margin
            values = self._around(first, int(positions[-1]) + margin + 1)
            if corner_hz:
                values = coupling.precompensated(values, self.rate, corner_hz)
            yield (
                values[margin:][: len(positions)]
                if step == 1
                else resampling.sample_at(values, positions - first, step)
            )

    def beats(self) -> list[float]:
        """The times of the R peaks, as `analyze` finds them."""
        chunks = self.reader.chunks(BLOCK_ROWS // 4, self.first, self.first + self.length)
        return _beats(
            Signal(self.rate, tuple(self.leads)), (Chunk(c.samples[:, self.columns]) for c in chunks)
        )


def beats_in(lead: Floats, rate: float) -> Floats:
    pieces = np.array_split(lead.astype(np.float32)[:, None], len(lead) // BLOCK_ROWS + 1)
    return np.array(_beats(Signal(rate, (Channel("ECG"),)), map(Chunk, pieces)))


def _beats(signal: Signal, chunks: Iterator[Chunk]) -> list[float]:
    events = Pipeline(signal, only=("filter", "detector")).run(chunks)
    return [event.t for event in events if isinstance(event, Beat)]
