"""Choosing the columns of a file that hold the ECG or the heart sounds, and a pulse or breathing."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..heart.ecg_recognition import ecg_score, is_electrical
from ..heart.signal import Channel, ChannelKind, Chunk, Signal
from .chunked_signal import ChunkedSignal
from .readers.common.contents import Column, ReadOptions, UnreadableFile, Values, Waveform
from .readers.common.names import LEAD_II, companion, find, listing, millivolts, role

MAX_LEADS = 16
MAX_PROBED = 64
PROBE_S, PROBES, PROBE_VALUES = 20.0, 3, 1 << 21
NO_ECG, LIKE_ECG, SURELY_ECG = 0.02, 0.35, 0.5
NEARLY_AS_GOOD = 0.6

Roles = dict[int, ChannelKind]
"""By column, what it is read as."""


class ChannelChoice(NamedTuple):
    """The columns to read, and the factors that bring them to the units of their channels."""

    columns: list[int]
    scales: list[float]
    channels: tuple[Channel, ...]
    note: str


def choose(contents: Waveform, rate: float, request: ReadOptions) -> ChannelChoice:
    if request.channel is not None:
        picked, reason = find(contents.columns, request.channel), "as given"
        roles = {i: _role_of_picked(contents, i, rate, request, len(picked) > 1) for i in picked}
    elif request.kind in ("ppg", "resp"):
        roles, reason = _of_kind(contents, request.kind)
    else:
        roles, reason = _unasked(contents, rate, request)
    scales = [millivolts(contents.columns[i].unit) if kind == "ecg" else None for i, kind in roles.items()]
    channels = tuple(
        Channel(contents.columns[i].name, kind, "mV" if scale else contents.columns[i].unit)
        for (i, kind), scale in zip(roles.items(), scales, strict=True)
    )
    listed = ", ".join(f"{i} {contents.columns[i].name!r} as {kind.upper()}" for i, kind in roles.items())
    note = f"channel{'s' * (len(roles) > 1)} {listed} ({reason})"
    return ChannelChoice(list(roles), [scale or 1.0 for scale in scales], channels, note)


def _unasked(contents: Waveform, rate: float, request: ReadOptions) -> tuple[Roles, str]:
    """The heart's channels, and the first of each kind of companion, if wanted or if there is no other."""
    beside: Roles = {}
    for i, column in enumerate(contents.columns if request.kind is None else ()):
        if (kind := companion(column)) and kind not in beside.values():
            beside[i] = kind
    roles, reason = _by_name(contents, rate, request), "by name"
    if not roles and ("ppg" not in beside.values() or _shows_ecg(contents, rate)):
        roles, reason = _by_waveform(contents, rate, request)
    hearts: Roles = {i: kind for i, kind in roles.items() if kind != "other"}
    if not beside or hearts and not request.companions:
        return roles, reason
    return hearts | {i: kind for i, kind in beside.items() if i not in hearts}, reason


def _shows_ecg(contents: Waveform, rate: float) -> bool:
    return max(_likeness(contents, list(range(len(contents.columns))), rate).values()) >= SURELY_ECG


def _of_kind(contents: Waveform, kind: ChannelKind) -> tuple[Roles, str]:
    columns = contents.columns
    if named := [i for i, column in enumerate(columns) if companion(column) == kind]:
        return {named[0]: kind}, "by name"
    unnamed = [i for i, column in enumerate(columns) if role(column) is None or len(columns) == 1]
    if len(unnamed) != 1:
        raise UnreadableFile(f"no channel is named as {kind}. Pick one with --channel: {listing(columns)}.")
    return {unnamed[0]: kind}, "the only one"


def _role_of_picked(
    contents: Waveform, column: int, rate: float, request: ReadOptions, is_one_of_several: bool = False
) -> ChannelKind:
    if request.kind and request.kind != "rr":
        return request.kind
    if (kind := companion(contents.columns[column])) and (kind != "other" or is_one_of_several):
        return kind
    declared = role(contents.columns[column])
    if declared is None and contents.audio:
        return "ecg" if is_electrical(_excerpts(contents, [column], rate)[0][:, 0], rate) else "pcg"
    return "pcg" if declared == "pcg" else "ecg"


def _by_name(contents: Waveform, rate: float, request: ReadOptions) -> Roles:
    roles = [role(column) for column in contents.columns]
    leads = [i for i, kind in enumerate(roles) if kind == "ecg" and request.kind != "pcg"]
    sounds = [i for i, kind in enumerate(roles) if kind == "pcg" and request.kind != "ecg"]
    leads += _chest_leads(contents, leads)
    if len(leads) > 1:
        leads = _best_first(contents, _likeness(contents, leads, rate))
    return {i: roles[i] or "ecg" for i in [*leads, *sounds[:1]]}


def _chest_leads(contents: Waveform, leads: list[int]) -> list[int]:
    """Bedside monitors call theirs "V". That may also mean volts, so it counts only beside a like lead."""
    units = {contents.columns[i].unit for i in leads}
    return [
        i
        for i, each in enumerate(contents.columns)
        if each.name == "V" and each.unit in units and not role(each)
    ]


def _by_waveform(contents: Waveform, rate: float, request: ReadOptions) -> tuple[Roles, str]:
    everything = range(len(contents.columns))
    unnamed = [i for i in everything if role(contents.columns[i]) is None][:MAX_PROBED]
    if not unnamed:
        return _despite_names(contents, rate, request)
    if len(unnamed) == 1 and (len(everything) == 1 or request.kind or contents.audio):
        reason = "the only one" if len(everything) == 1 else "the others are named otherwise"
        return {unnamed[0]: _role_of_picked(contents, unnamed[0], rate, request)}, reason
    if request.kind == "pcg" or contents.audio:
        spread = np.nan_to_num(_excerpts(contents, unnamed, rate)[0]).std(axis=0)
        loudest = unnamed[int(np.argmax(spread))]
        if _role_of_picked(contents, loudest, rate, request) == "pcg":
            return {loudest: "pcg"}, "the loudest"
    scores = _likeness(contents, unnamed, rate)
    best = max(scores, key=lambda i: scores[i])
    if scores[best] < NO_ECG and not request.kind:
        roles, reason = _despite_names(contents, rate, request)
        return roles if "ecg" in roles.values() else {best: "other"}, reason
    if len(unnamed) == 1:
        return {best: "ecg"}, "the others are named otherwise"
    if scores[best] < LIKE_ECG:
        return {best: "ecg"}, "though none looks much like an ECG; see --channel"
    bar = max(LIKE_ECG, NEARLY_AS_GOOD * scores[best])
    leads = sorted((i for i in scores if scores[i] >= bar), key=lambda i: -scores[i])
    return dict.fromkeys(leads[:MAX_LEADS], "ecg"), "by waveform"


def _despite_names(contents: Waveform, rate: float, request: ReadOptions) -> tuple[Roles, str]:
    """The last resort: programs keep the label of an earlier sensor, so look at every column."""
    if request.kind and len(contents.columns) == 1:
        return {0: _role_of_picked(contents, 0, rate, request)}, "the only one"
    if request.kind != "pcg":
        scores = _likeness(contents, list(range(len(contents.columns))), rate)
        best = max(scores, key=lambda i: scores[i])
        if scores[best] >= SURELY_ECG:
            return {best: "ecg"}, "by waveform, though it is named otherwise"
    if request.kind:
        what = "heart sounds" if request.kind == "pcg" else "an ECG"
        raise UnreadableFile(
            f"no channel seems to hold {what}. Pick one with --channel: {listing(contents.columns)}."
        )
    return {0: "other"}, f"none seems to hold an ECG; pick one with --channel: {listing(contents.columns)}"


def _best_first(contents: Waveform, scores: dict[int, float]) -> list[int]:
    """Among leads of about the same quality, lead II shows the P wave best; then the file's order counts."""
    bar = NEARLY_AS_GOOD * max(scores.values())

    def rank(i: int) -> tuple[float, bool, int]:
        return -min(scores[i], bar), not LEAD_II.search(contents.columns[i].name), i

    return sorted(scores, key=rank)[:MAX_LEADS]


def _likeness(contents: Waveform, columns: list[int], rate: float) -> dict[int, float]:
    """The mean score of each column, leaving out those that only repeat another."""
    columns = columns[:MAX_PROBED]
    probes = _excerpts(contents, columns, rate)
    distinct: dict[bytes, int] = {}
    for i in range(len(columns)):
        distinct.setdefault(b"".join(probe[:, i].tobytes() for probe in probes), i)
    return {
        columns[i]: float(np.mean([ecg_score(probe[:, i], rate) for probe in probes]))
        for i in distinct.values()
    }


def _excerpts(contents: Waveform, columns: list[int], rate: float) -> list[Values]:
    """A few stretches from all over the file, since electrodes are often loose at the start."""
    rows = min(round(PROBE_S * rate), PROBE_VALUES // len(columns), contents.length)
    count = min(PROBES, contents.length // rows)
    probes = []
    for k in range(count):
        parts = [np.empty((0, len(columns)), np.float32)]
        for block in contents.blocks(columns, (contents.length - rows) * (2 * k + 1) // (2 * count)):
            parts.append(block[:rows])
            if sum(map(len, parts)) >= rows:
                break
        probes.append(np.concatenate(parts)[:rows])
    return probes


def _as_asked(channel: Channel, request: ReadOptions, is_one_of_several: bool) -> Channel:
    kind = channel.kind if request.kind is None or request.kind == "rr" else request.kind
    return Channel(channel.name, "ecg" if kind == "other" and not is_one_of_several else kind, channel.unit)


def narrowed(reader: ChunkedSignal, request: ReadOptions) -> ChunkedSignal:
    """A signal whose channels are known, with those that were asked for; by default all, as they are."""
    signal = reader.signal
    if request.kind and (request.kind == "rr") != (signal.kind == "rr"):
        raise UnreadableFile(
            f"it is of kind {signal.kind}, not {request.kind}. Choose another source or kind."
        )
    wanted = request.channel or request.kind
    if not (wanted and signal.channels):
        return reader
    picked = find([Column(each.name, each.unit, each.kind) for each in signal.channels], wanted)
    channels = tuple(_as_asked(signal.channels[i], request, len(picked) > 1) for i in picked)

    def stream(size: int, start: int) -> Iterator[Chunk]:
        return (Chunk(chunk.samples[:, picked], chunk.events) for chunk in reader.stream(size, start))

    return replace(reader, signal=Signal(signal.rate, channels), stream=stream)
