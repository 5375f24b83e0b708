"""A source of your own: this one makes a sine wave. To read real hardware, change `open` and `read`.

With sine = "sine_source:Sine" under [plugins] in a config, `sine:,hertz=2` is a source.
"""

import time

import numpy as np

from cardiobus.devices.device import Device, Packet
from cardiobus.heart.signal import Channel, Signal

RATE = 250


class Sine(Device):
    def __init__(self, address: str, hertz: float = 1.0):
        self.hertz = hertz

    def open(self) -> Signal:
        self.began, self.count = time.monotonic(), 0
        return Signal(RATE, (Channel("sine", "ecg", "mV"),))

    def read(self) -> Packet | None:
        time.sleep(0.02)
        due = int((time.monotonic() - self.began) * RATE)
        t = np.arange(self.count, due) / RATE
        self.count = due
        return Packet(np.sin(2 * np.pi * self.hertz * t))
