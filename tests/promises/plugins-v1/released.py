"""One plug-in of each kind, as release 0.2.0 took them. Each leaves a mark that none of ours would."""

import time

import numpy as np

from cardiobus.devices.device import Device, Packet
from cardiobus.heart.events import Waves
from cardiobus.heart.signal import Channel, Signal
from cardiobus.sound.designs.base import Design, Note


class Spikes(Device):
    def __init__(self, address: str, every: int = 1):
        self.name, self.every, self.count = address, every, 0

    def open(self):
        self.began = time.monotonic() - self.count / 250
        return Signal(250, (Channel(self.name, "ecg", "mV"),))

    def read(self):
        # By the clock, as a real device: samples that stay late after a stall would count as a loss.
        time.sleep(max(self.began + (self.count + 25) / 250 - time.monotonic(), 0))
        index = np.arange(self.count, self.count + 25)
        self.count += 25
        return Packet(np.exp(-((index % self.every - 100) ** 2) / 12) + 0.02 * np.sin(index))

    def close(self):
        pass


class Inverter:
    def __init__(self, rate, leads, mains):
        pass

    def push(self, samples):
        return -samples


class Troughs:
    def __init__(self, rate):
        self.count = 0

    def push(self, samples):
        found = self.count + np.flatnonzero(samples < -0.97)
        self.count += len(samples)
        return [(int(index), int(index)) for index in found]


class Twice:
    def __init__(self, intervals):
        pass

    def push(self, rr):
        return 2 * rr, None


class Boxes:
    def __init__(self, rate):
        pass

    def push(self, start, samples, beats):
        return [Waves(t=beat.t, decided=beat.decided, qrs_ms=77.0) for beat in beats]

    def finish(self):
        return []


class Fusion:
    def classify(self, case):
        return "F"


class Tone(Design):
    def beat(self, pulse):
        yield Note(at=0, voice="keys", pitch=81, length=0.4, gain=0.3)


class Depth:
    reads, events, settings = ["beats", "filtered"], ["depth"], {"factor": 1}

    def __init__(self, signal, settings):
        self.rate, self.factor = signal.rate, settings["factor"]

    def step(self, step):
        for beat in step.events:
            if beat.type == "beat":
                yield {"type": "depth", "t": beat.t, "mv": self.factor * float(step.filtered.min())}
