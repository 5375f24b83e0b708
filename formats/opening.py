"""Opening a file of any format as a signal: `open_signal` streams it, and `read` loads it whole."""

import heapq
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from ..errors import CardiobusError
from ..heart.events import Event, Interval, Marker
from ..heart.signal import RR_TICKS, Channel, Chunk, Samples, Signal
from .channel_choice import choose, narrowed
from .chunked_signal import ChunkedSignal, resized, with_events
from .readers import own_recording, simulated
from .readers.common import triggers
from .readers.common.contents import MAX_MARKERS, FileMarker, ReadOptions, RrSeries, UnreadableFile, Waveform
from .readers.recognise import RECORDING, load, recognise, signals_in

KINDS = ("ecg", "pcg", "ppg", "resp", "rr")
RATES_HZ = (20.0, 384_000.0)
LONGEST_S = 60 * 86400.0
EDGE_S = 0.1
MAX_MARKER_LENGTH = 1000


class Record(NamedTuple):
    """A whole signal in memory: a row of `samples` per instant, a column per channel."""

    samples: Samples
    rate: float
    channels: tuple[Channel, ...]
    events: list[Event]

    @property
    def signal(self) -> Signal:
        return Signal(self.rate, self.channels)


def read(
    path: str | os.PathLike[str],
    channel: int | str | None = None,
    rate: float | None = None,
    kind: str | None = None,
    companions: bool = False,
) -> Record:
    """Read a whole file. ECG leads come best first, in mV where the file gives a unit.

    With `companions`, a pulse, breathing and skin conductance follow them, as in `analyze` and `run`.
    An RR file has no channels; its intervals are in `events`.
    """
    reader = open_signal(path, channel, rate, kind, companions)
    samples = np.empty((reader.finite_length, len(reader.signal.channels)), np.float32)
    events: list[Event] = []
    filled = 0
    for chunk in reader.chunks(1 << 18, stop=reader.finite_length):
        samples[filled : filled + len(chunk.samples)] = chunk.samples
        filled += len(chunk.samples)
        events += chunk.events
    return Record(samples[:filled], reader.signal.rate, reader.signal.channels, events)


def open_signal(
    path: str | os.PathLike[str],
    channel: int | str | None = None,
    rate: float | None = None,
    kind: str | None = None,
    companions: bool = False,
) -> ChunkedSignal:
    """Open a file, a recording or a simulated patient (`sim:af`) for streaming.

    `channel` is a number from 0 or a name, or several with commas between. `rate` overrides the file's.
    """
    if kind is not None and kind not in KINDS:
        raise CardiobusError(f"There is no kind {kind!r}. Choose one of: {', '.join(KINDS)}.")
    rate = None if rate is None else float(rate)
    request = ReadOptions(None if channel is None else str(channel), rate, cast(Any, kind), companions)
    with _errors_naming(path):
        if rate is not None:
            _check_rate(rate)
        if simulated.is_spec(os.fspath(path)):
            return narrowed(simulated.open_spec(os.fspath(path), request), request)
        format, found = recognise(Path(path))
        if format.module == RECORDING:
            return narrowed(own_recording.open_recording(found, request), request)
        contents = load(found, request)
        if isinstance(contents, RrSeries):
            return _interval_reader(Path(path), contents, request)
        return _waveform_reader(Path(path), contents, request)


@contextmanager
def _errors_naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Name the file in whatever goes wrong. Libraries raise anything at all on a damaged file."""
    try:
        yield
    except CardiobusError:
        raise
    except UnreadableFile as error:
        raise CardiobusError(f"{path}: {error}") from error
    except PermissionError as error:
        raise CardiobusError(f"{path}: it may not be read. Check its permissions.") from error
    except ImportError as error:
        cause = " ".join(str(error).split())[:200]
        raise CardiobusError(
            f"{path}: its reader does not load ({cause}). Run `cardiobus doctor`."
        ) from error
    except MemoryError as error:
        raise CardiobusError(f"{path}: it does not fit into memory. Export it as EDF or CSV.") from error
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise CardiobusError(f"{path}: it is damaged ({cause}). Copy or export it again.") from error


def _check_rate(rate: float) -> None:
    if not RATES_HZ[0] <= rate <= RATES_HZ[1]:
        raise UnreadableFile(
            f"a rate of {rate:g} Hz is outside {RATES_HZ[0]:g} to {RATES_HZ[1]:g} Hz. "
            "Give the true one with --rate."
        )


def _check_duration(seconds: float) -> None:
    if not seconds <= LONGEST_S:
        raise UnreadableFile(f"it spans more than {LONGEST_S / 86400:g} days. Check its times, or split it.")


def _waveform_reader(path: Path, contents: Waveform, request: ReadOptions) -> ChunkedSignal:
    if request.kind == "rr":
        raise UnreadableFile(
            f"it holds a sampled signal ({contents.format}), not intervals. Leave out --kind."
        )
    if not contents.length:
        raise UnreadableFile("it holds no samples. Check that it was saved whole.")
    rate = request.rate or contents.rate
    if rate is None:
        raise UnreadableFile("it does not say its sampling rate. Give it with --rate HZ.")
    if 0 < rate < RATES_HZ[0]:
        raise UnreadableFile(
            f"its rate, {rate:.3g} Hz, is too low to show beats: it may be a trend, such as of the "
            "heart rate. Export the ECG or the RR intervals, or give --rate if its times are wrong."
        )
    _check_rate(rate)
    _check_duration(contents.length / rate)
    choice = choose(contents, rate, request)
    scales = np.array(choice.scales, np.float32)
    marked = contents.markers + (triggers.markers_in(contents) if contents.triggers else [])
    markers = _markers(marked, rate, rate, contents.length)

    def blocks(start: int) -> Iterator[Samples]:
        with _errors_naming(path):
            for block in contents.blocks(choice.columns, start):
                with np.errstate(over="ignore", invalid="ignore"):
                    samples = np.multiply(block, scales, dtype=np.float32, order="C")
                samples[np.isinf(samples)] = np.nan
                yield samples

    def stream(size: int, start: int) -> Iterator[Chunk]:
        return with_events(resized(blocks(start), size), markers, rate, start)

    origin = " (as given)" if request.rate else ""
    notes = [f"{contents.format}, {rate:.6g} Hz{origin}, {choice.note}", *contents.notes]
    signal = Signal(rate, choice.channels)
    return ChunkedSignal(
        stem(path), signal, contents.length, stream, contents.started, notes, numbers=choice.columns
    )


def _interval_reader(path: Path, contents: RrSeries, request: ReadOptions) -> ChunkedSignal:
    if request.kind not in (None, "rr"):
        raise UnreadableFile(
            "it holds RR intervals, where a sampled signal is needed. Check the file and --kind."
        )
    count, end = 0, 0.0
    for block in contents.blocks():
        if len(block):
            count, end = count + len(block), float(block[-1, 0])
    if not count:
        raise UnreadableFile("it holds no RR intervals. Check that it was saved whole.")
    _check_duration(end)
    length = round(end * RR_TICKS) + 1
    markers = _markers(contents.markers, 1.0, RR_TICKS, length)

    def events() -> Iterator[Interval]:
        with _errors_naming(path):
            for block in contents.blocks():
                for t, rr in block.tolist():
                    yield Interval(t=t, decided=round(t * RR_TICKS) / RR_TICKS, rr=rr)

    def stream(size: int, start: int) -> Iterator[Chunk]:
        ticks = (np.empty((min(size, length - i), 0), np.float32) for i in range(start, length, size))
        merged = heapq.merge(events(), markers, key=lambda event: event.decided)
        return with_events(ticks, merged, RR_TICKS, start)

    notes = [f"{contents.format}, {count} RR intervals", *contents.notes]
    return ChunkedSignal(stem(path), Signal(RR_TICKS), length, stream, contents.started, notes)


def _markers(found: list[FileMarker], per_second: float, rate: float, length: int) -> list[Marker]:
    """Those that lie within `length` samples, in order. One just outside is moved onto the edge."""
    last = (length - 1) / rate
    inside = sorted(
        (t, text) for place, text in found if -EDGE_S <= (t := place / per_second) <= last + EDGE_S
    )
    times = (round(min(max(float(t), 0.0), last), 6) for t, _ in inside)
    return [
        Marker(t=t, decided=round(t * rate) / rate, text=text[:MAX_MARKER_LENGTH])
        for t, (_, text) in zip(times, inside[:MAX_MARKERS], strict=False)
    ]


def stem(path: str | os.PathLike[str]) -> str:
    """A name for what is made from a file."""
    word = os.fspath(path)
    if simulated.is_spec(word):
        return re.sub(r"[^\w.]+", "-", word).strip("-.")
    name = Path(os.path.abspath(word)).stem
    return name if name.strip(".") else "unnamed"


def expand(word: str) -> list[str]:
    """The signals in a folder, in order and each once; or the word itself if it is no folder."""
    if simulated.is_spec(word) or not os.path.isdir(word):
        return [word]
    if not (found := signals_in(Path(word))):
        raise CardiobusError(
            f"{word}: the folder holds no file of a known suffix. Name the files themselves."
        )
    return list(map(str, found))
