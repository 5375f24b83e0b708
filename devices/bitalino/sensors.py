"""What is plugged into a BITalino's ports, and how its counts become physical units."""

import re
from typing import NamedTuple

import numpy as np

from ...errors import CardiobusError
from ...heart.signal import Channel, ChannelKind, Samples
from .protocol import BITS, ECG_SPAN_MV, SUPPLY_V


class Sensor(NamedTuple):
    """A value is (count / 2^bits - zero) * span."""

    kind: ChannelKind
    unit: str
    zero: float
    span: float


SENSORS = {
    "ecg": Sensor("ecg", "mV", 0.5, ECG_SPAN_MV),
    "pcg": Sensor("pcg", "", 0.5, 2.0),
    "ppg": Sensor("ppg", "", 0.5, 2.0),
    "emg": Sensor("other", "mV", 0.5, SUPPLY_V / 1009 * 1000),
    "eda": Sensor("other", "uS", 0.0, SUPPLY_V / 0.132),
    "resp": Sensor("resp", "%", 0.5, 100.0),
    "raw": Sensor("other", "V", 0.0, SUPPLY_V),
}

_ENTRY = re.compile(r"[Aa]?([1-6])(?::(\w+)(?::(.+))?)?")


class Wiring:
    """Reads `PORT[:SENSOR[:NAME]]+...`, such as `A1:ecg:II+A3:pcg`. Channels keep the order given."""

    def __init__(self, text: str) -> None:
        ports, sensors, channels = [], [], []
        for entry in text.split("+"):
            match = _ENTRY.fullmatch(entry.strip())
            sensor = SENSORS.get((match[2] or "ecg").lower()) if match else None
            if match is None or sensor is None:
                raise CardiobusError(
                    f"{entry!r} is not a BITalino channel. Give a port from A1 to A6 and, if you like, "
                    f"a sensor ({', '.join(SENSORS)}), as in channels=A2+A3:eda."
                )
            ports.append(int(match[1]) - 1)
            sensors.append(sensor)
            channels.append(Channel(match[3] or f"A{match[1]}", sensor.kind, sensor.unit))
        if len(set(ports)) < len(ports) or len({channel.name for channel in channels}) < len(ports):
            raise CardiobusError(f"channels={text} gives a port or a name twice. Give each once.")
        self.ports = sorted(ports)
        self.channels = tuple(channels)
        self._places = [self.ports.index(port) for port in ports]
        self._levels = np.array([1 << BITS[place] for place in self._places])
        self._zeros = np.array([sensor.zero for sensor in sensors])
        self._spans = np.array([sensor.span for sensor in sensors])

    def physical(self, counts: Samples) -> Samples:
        values: Samples = (counts[:, self._places] / self._levels - self._zeros) * self._spans
        return values.astype(np.float32)
