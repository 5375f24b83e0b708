"""A Pi and a laptop on loopback, and a seeded run of faults over both."""

import random
import signal
import sys
from collections import Counter
from pathlib import Path

import numpy as np

import cardiobus
from cardiobus.runtime.history import HISTORY_S
from cardiobus.runtime.run_lock import is_running
from support import wait_for
from support.chaos import BLOWS, matches, strike, times
from support.live import Instance, analysed, free_port
from support.plugins import EXAMPLES

CONFIG = """
[[source]]
input = "{source}"
subject = "ada"
[nodes.pi]
address = "127.0.0.1:{port}"
[nodes.laptop]
services = ["features", "classifier", "auscultation", "recorder", "gateway"]
"""
DOOMED = """
import ctypes
from threshold_detector import ThresholdDetector


class Doomed(ThresholdDetector):
    def push(self, samples):
        if self.index > 32 * self.rest / 0.25:  # Soon after a warm-up.
            ctypes.string_at(0)
        return super().push(samples)
"""
FAULTS = {"blow": 80, "move": 7, "swap": 5, "plug-in": 5, "node": 3}
MOVABLE = ("filter", "detector", "detector", "forecaster", "features", "classifier", "sonifier")


class TwoNodes:
    def __init__(self, folder, source, *flags, more=""):
        self.folder, self.flags = Path(folder), flags
        self.config = CONFIG.format(source=source, port=free_port(count=2)) + more
        self.nodes = {}
        self.env = {"PYTHONPATH": f"{self.folder}:{EXAMPLES}"}

    pi = property(lambda self: self.nodes["pi"])
    laptop = property(lambda self: self.nodes["laptop"])

    def start(self, node, config=None):
        options = {"config": config or self.config, "env": self.env}
        self.nodes[node] = Instance(self.folder / node, "--node", node, *self.flags, **options)

    def restart(self, node, how=signal.SIGKILL, config=None):
        old = self.nodes[node]
        old.process.send_signal(how)
        old.process.wait()
        wait_for(lambda: not is_running(old.data), f"the {node}'s processes to end")
        self.start(node, config)
        wait_for(
            lambda: self.nodes[node].status().get("broker", {}).get("pid"), f"the {node} to be back", 200, 0.3
        )

    def __enter__(self):
        self.start("laptop"), self.start("pi")
        return self

    def __exit__(self, *failure):
        for node in self.nodes.values():
            node.__exit__(*failure)


def seeded_faults(count, seed):
    return random.Random(seed).choices([*FAULTS], [*FAULTS.values()], k=count)


def run_faults(folder, record, faults, seed, speed, progress=lambda done: None):
    """Raises unless the recording has every sample once and the right beats. Returns what was counted."""
    (folder / "doomed.py").write_text(DOOMED)
    dice, more = random.Random(seed), '[plugins]\ndoomed = "doomed:Doomed"\n[bus]\nhang_s = 3\n'
    with TwoNodes(folder, record, "--speed", speed, more=more) as lab:
        names = list(lab.pi.ready())
        lab.pi.played(3)
        for done, fault in enumerate(faults, 1):
            _cause(fault, lab, names, dice)
            progress(done)
        assert sorted(row["name"] for row in lab.pi.ready().values()) == sorted(names)
        assert len(lab.pi.command("status")) == len(names)
        lab.pi.command("speed", speed=0)
        lab.pi.finish(900), lab.laptop.finish()
    (recording,) = lab.laptop.recordings()
    np.testing.assert_array_equal(recording.samples(0, recording.stop), cardiobus.read(record).samples)
    events = lab.laptop.exported()
    _check_beats(events, record, folder)
    return Counter(faults) + Counter(event["type"] for event in events if event["type"] in ("beat", "fault"))


def _cause(fault, lab, names, dice):
    if fault == "blow":
        first = dice.randrange(len(names))
        return strike(lab.pi, names[first : first + dice.choice([1, 1, 1, 2])], dice.choice(BLOWS))
    if fault == "node":
        return lab.restart("laptop", dice.choice([signal.SIGKILL, signal.SIGTERM]))
    rows = lab.pi.ready()
    if fault == "move":
        service = dice.choice(MOVABLE)
        other = "laptop" if rows[service]["node"] == "pi" else "pi"
        return dice.choice([lab.pi, lab.laptop]).command("move", service=service, node=other)
    name = "doomed" if fault == "plug-in" else dice.choice(["default", "pan-tompkins"])
    return lab.pi.command("swap", service="detector", name=name)


def _is_found_from_the_swap(t, swaps, record):
    """The search-back of Pan-Tompkins depends on where it began, which is the warm-up before its swap."""
    for swap in swaps[swaps < t][-1:]:
        start = max(swap - HISTORY_S, 0)
        found = cardiobus.analyze(record, detector="pan-tompkins", start=start, duration=t + 5 - start)
        return any(event.type == "beat" and abs(event.t - t) < 0.01 for event in found.events)
    return False


def _check_beats(events, record, folder):
    """Each beat that all detectors find is there once, and so are its class and waves. No other is new."""
    plugin = f"command:{sys.executable} {EXAMPLES / 'outside_detector.py'}"
    found = [
        times(analysed(record, folder / str(number), "--detector", name))
        for number, name in enumerate(["default", "pan-tompkins", plugin])
    ]
    live, agreed = times(events), found[0]
    for other in found[1:]:
        agreed = agreed[matches(agreed, other) == 1]
    assert len(agreed) > 0.95 * len(found[0])
    assert list(agreed[matches(agreed, live) != 1]) == []
    new = live[matches(live, np.sort(np.concatenate(found))) == 0]
    assert [t for t in new if not _is_found_from_the_swap(t, times(events, "swap"), record)] == []
    for kind in ("waves", "beat_class"):
        assert list(agreed[matches(agreed, np.sort(times(events, kind))) != 1]) == [], kind
    first_swap = min([np.inf, *times(events, "swap")])
    assert list(live[live < first_swap - 4]) == list(found[0][found[0] < first_swap - 4])
