"""A Lab Streaming Layer stream as a device: `lsl:[NAME][,channels=1+2][,kind=ecg][,unit=uV]`."""

from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from ..errors import CardiobusError
from ..heart.signal import RR_TICKS, Channel, ChannelKind, Signal
from . import lsl
from .device import WAIT_S, Device, Packet, check_choice, check_range

REPLY_S = 5.0
PULL_S = 0.02
BUFFER_S = 30
LONGEST_COUNTED_LOSS_S = 10

MILLIVOLTS = {"v": 1e3, "volt": 1e3, "mv": 1.0, "millivolt": 1.0, "uv": 1e-3, "μv": 1e-3, "microvolt": 1e-3}
_KINDS: dict[str, ChannelKind] = {
    "ecg": "ecg", "ekg": "ecg", "pcg": "pcg", "audio": "pcg",
    "ppg": "ppg", "bvp": "ppg", "pleth": "ppg", "pulse": "ppg",
    "resp": "resp", "respiration": "resp", "breathing": "resp",
    "eda": "other", "gsr": "other", "other": "other",
}  # fmt: skip
_LONGEST_RR_S = 10  # Anything longer must be in milliseconds.


class LslStream(Device):
    """An LSL inlet.

    With no name, the only stream of type ECG. `burst` is how long its sender saves samples up.
    """

    def __init__(
        self, address: str, channels: str = "", kind: str = "", unit: str = "", burst: float = 0.1
    ) -> None:
        if kind:
            check_choice("kind", kind, (*get_args(ChannelKind), "rr"))
        if unit:
            check_choice("unit", unit, ("V", "mV", "uV"))
        check_range("burst", burst, 0, 10)
        self.burst_s = max(burst, 1.0) if kind == "rr" else burst
        self._name, self._kind, self._unit = address, kind, unit
        self._wanted = channels.split("+") if channels else []
        self._inlet: Any = None

    def open(self) -> Signal:
        self._pylsl = lsl.library()
        self._inlet = self._pylsl.StreamInlet(self._find(), BUFFER_S, recover=False)
        info = self._inlet.info(REPLY_S)
        signal = self._describe(info)
        self._gaps = StampGaps(signal.rate)
        self._inlet.open_stream(REPLY_S)
        return signal

    def read(self) -> Packet | None:
        try:
            rows, stamps = self._inlet.pull_chunk(PULL_S if self._kind != "rr" else WAIT_S, 4096)
        except RuntimeError:
            raise ConnectionError(f"the stream {self._name!r} has ended") from None
        if not stamps:
            return None
        values = np.array(rows, np.float64)[:, self._columns]
        if self._kind == "rr":
            return Packet(intervals=[rr / 1000 if rr > _LONGEST_RR_S else rr for rr in values[:, 0].tolist()])
        return self._gaps.packet(values * self._scales, np.array(stamps))

    def close(self) -> None:
        inlet, self._inlet = self._inlet, None
        if inlet:
            inlet.close_stream()

    def _find(self) -> Any:
        found = [stream for stream in lsl.streams() if self._is_wanted(stream)]
        what = f"named {self._name!r}" if self._name else "of type ECG"
        if not found:
            raise ConnectionError(f"there is no LSL stream {what}; start it, and see `cardiobus devices lsl`")
        if len(found) > 1:
            names = ", ".join(sorted(stream.source_id() or stream.name() for stream in found))
            raise CardiobusError(f"Several LSL streams are {what}. Give one name or source id of: {names}.")
        # Once found, a stream is kept: another person's must never stand in for it.
        self._name = self._name or found[0].name()
        return found[0]

    def _is_wanted(self, stream: Any) -> bool:
        if self._name:
            return self._name in (stream.name(), stream.source_id())
        return _KINDS.get(stream.type().lower()) == "ecg" and not stream.source_id().startswith(lsl.OURS)

    def _describe(self, info: Any) -> Signal:
        if info.channel_format() == self._pylsl.cf_string:
            raise CardiobusError(f"The LSL stream {self._name!r} carries text. Choose one with samples.")
        described = _channels(info)
        self._columns = self._choose(described, info.type())
        if self._kind == "rr":
            return Signal(RR_TICKS)
        if not info.nominal_srate():
            raise CardiobusError(
                f"The LSL stream {self._name!r} has no rate. If it has intervals, add kind=rr."
            )
        channels, self._scales = [], []
        for column in self._columns:
            label, own_type, unit = described[column]
            kind = _KINDS.get(self._kind) or _kind_of(label, own_type, info.type()) or "ecg"
            scale = (
                MILLIVOLTS.get((self._unit or unit or "mV").casefold().rstrip("s")) if kind == "ecg" else None
            )
            channels.append(Channel(label, kind, "mV" if scale else unit or ""))
            self._scales.append(scale or 1.0)
        return Signal(float(info.nominal_srate()), tuple(channels))

    def _choose(self, described: list[tuple[str, str, str]], stream_type: str) -> list[int]:
        labels = [label for label, _, _ in described]
        known = {str(i + 1): i for i in range(len(labels))} | {name: i for i, name in enumerate(labels)}
        if self._wanted:
            columns = [known[name] for name in self._wanted] if set(self._wanted) <= set(known) else []
        elif len(labels) == 1:
            columns = [0]
        else:
            columns = [i for i, (label, own, _) in enumerate(described) if _kind_of(label, own, stream_type)]
        if not columns:
            raise CardiobusError(
                f"The LSL stream {self._name!r} has the channels {', '.join(labels)}. "
                "Choose by name or by number from 1, as in channels=1+2."
            )
        return columns


def _kind_of(label: str, own_type: str, stream_type: str) -> ChannelKind | None:
    words = label[:3], label.rstrip("0123456789 _"), own_type or stream_type
    return next(filter(None, (_KINDS.get(word.lower()) for word in words)), None)


def _channels(info: Any) -> list[tuple[str, str, str]]:
    """The label, type and unit of each."""
    described = []
    node = info.desc().child("channels").child("channel")
    for i in range(info.channel_count()):
        label, own_type, unit = map(node.child_value, ("label", "type", "unit"))
        described.append((label or str(i + 1), own_type, unit))
        node = node.next_sibling("channel")
    return described


class StampGaps:
    """A gap finder: a jump in stamps that have been even for a second is a loss."""

    EVEN = 0.05

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._last = np.nan
        self._even = 0

    def packet(self, values: NDArray[np.float64], stamps: NDArray[np.float64]) -> Packet:
        steps = np.diff(stamps, prepend=self._last) * self._rate
        self._last = stamps[-1]
        missing, start = np.zeros(len(stamps), int), 0
        for i in np.flatnonzero(~(np.abs(steps - 1) <= self.EVEN)):
            if self._even + i - start >= self._rate and 1 < steps[i] <= LONGEST_COUNTED_LOSS_S * self._rate:
                missing[i] = round(steps[i]) - 1
            self._even, start = 0, int(i) + 1
        self._even += len(stamps) - start
        rows = np.full((len(stamps) + missing.sum(), values.shape[1]), np.nan)
        rows[np.arange(len(stamps)) + missing.cumsum()] = values
        return Packet(rows)
