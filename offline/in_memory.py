"""An array or a `Record`, opened as a file would be."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..errors import CardiobusError
from ..formats.chunked_signal import ChunkedSignal, with_events
from ..formats.opening import KINDS, RATES_HZ, Record
from ..heart.events import Event, Interval
from ..heart.signal import RR_TICKS, Channel, ChannelKind, Chunk, Floats

MAX_CHANNELS = 64
SECONDS_BELOW = 10
"""Intervals whose median is under this are in seconds, and others in ms."""


def open_in_memory(
    given: Record | ArrayLike, channel: int | str | None, rate: float | None, kind: str | None
) -> ChunkedSignal:
    if not isinstance(given, Record):
        record, name = _record_of(given, rate, kind), "array"
    elif rate not in (None, given.rate) or kind not in (None, given.signal.kind):
        raise CardiobusError("A record knows its rate and kind. Give them to `cardiobus.read` instead.")
    else:
        record, name = given, "record"
    if channel is not None:
        columns = [_column(record, word.strip()) for word in str(channel).split(",")]
        record = record._replace(
            samples=record.samples[:, columns], channels=tuple(record.channels[i] for i in columns)
        )

    def stream(size: int, start: int) -> Iterator[Chunk]:
        blocks = (
            record.samples[i : i + size].astype(np.float32) for i in range(start, len(record.samples), size)
        )
        return with_events(blocks, record.events, record.rate, start)

    return ChunkedSignal(name, record.signal, len(record.samples), stream)


def _record_of(given: ArrayLike, rate: float | None, kind: str | None) -> Record:
    try:
        values = np.array(given, np.float64 if kind == "rr" else np.float32)
    except (TypeError, ValueError):
        values = np.empty(0)
    if not values.size or values.ndim not in (1, 2):
        raise CardiobusError(
            f"That {type(given).__name__} holds no signal. Give a path, what `cardiobus.read` returns, "
            "or numbers in one or two dimensions."
        )
    if kind == "rr":
        return _intervals(values.ravel().astype(float))
    if kind not in (None, *KINDS):
        raise CardiobusError(f"An array cannot be of kind {kind!r}. Choose one of: {', '.join(KINDS)}.")
    if rate is None or not RATES_HZ[0] <= rate <= RATES_HZ[1]:
        raise CardiobusError(
            f"An array needs its sampling rate: give rate=, {RATES_HZ[0]:g} to {RATES_HZ[1]:g} Hz."
        )
    samples = np.asarray(values.reshape(len(values), -1), np.float32)
    samples = samples.T if len(samples) < samples.shape[1] else samples
    if samples.shape[1] > MAX_CHANNELS:
        raise CardiobusError(
            f"An array holds at most {MAX_CHANNELS} channels. Pass those of the heart alone."
        )
    samples[np.isinf(samples)] = np.nan
    channels = tuple(Channel(str(i), cast(ChannelKind, kind or "ecg"), "") for i in range(samples.shape[1]))
    return Record(samples, float(rate), channels, [])


def _intervals(values: Floats) -> Record:
    if not (np.isfinite(values) & (values > 0)).all():
        raise CardiobusError("Intervals must all be numbers above 0. Leave out those that are not.")
    rr = values if np.median(values) < SECONDS_BELOW else values / 1000
    ends = np.cumsum(rr).tolist()
    events: list[Event] = [
        Interval(t=t, decided=round(t * RR_TICKS) / RR_TICKS, rr=each)
        for t, each in zip(ends, rr.tolist(), strict=True)
    ]
    return Record(np.empty((round(ends[-1] * RR_TICKS) + 1, 0), np.float32), RR_TICKS, (), events)


def _column(record: Record, word: str) -> int:
    for number, channel in enumerate(record.channels):
        if word.casefold() in (str(number), channel.name.casefold()):
            return number
    names = ", ".join(channel.name for channel in record.channels) or "none"
    raise CardiobusError(f"There is no channel {word!r}. The channels are: {names}.")
