"""Two machines, emulated: network namespaces joined by a cable, one of them with a wrong clock."""

import os
import secrets
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from cardiobus.bus import keys
from cardiobus.runtime.data_dir import DataDir
from support import need, program
from support.live import Instance

PI = "10.77.0.1"
CLOCK_ERROR_S = 5.0
DRIFT_PPM = 50

# Every Python process of the laptop loads this. The file holds its wall clock's error, and may change.
_WRONG_CLOCK = """
import time
wall, steady = time.time, time.monotonic
def wrong_wall():
    with open({file!r}) as error:
        return wall() + float(error.read())
time.time, time.monotonic = wrong_wall, lambda: 1000 + steady() * (1 + {ppm} / 1e6)
"""
_CONFIG = """
[[source]]
input = "{input}"
node = "pi"

[nodes.pi]
address = "{host}:5570"
key = "{pi}"

[nodes.laptop]
key = "{laptop}"
services = ["features", "classifier", "auscultation", "recorder", "gateway"]
"""


def _run(*words, **options):
    subprocess.run(words, check=True, text=True, **options)


@dataclass
class Network:
    folder: Path
    spaces: dict

    def inside(self, node):
        return ["ip", "netns", "exec", self.spaces[node]]

    def lose(self, percent):
        """Drop this share of the packets on the cable, both ways. 100 is a partition."""
        chance = f"numgen random mod 100 < {percent}" if percent < 100 else ""
        rule = f'iifname "cable" {chance} drop' if percent else ""
        rules = (
            f"flush ruleset\ntable inet t {{\nchain c {{\ntype filter hook input priority 0\n{rule}\n}}\n}}\n"
        )
        for node in self.spaces:
            _run(*self.inside(node), "nft", "-f", "-", input=rules)

    def set_clock_error(self, seconds):
        (self.folder / "draft").write_text(str(seconds))
        (self.folder / "draft").replace(self.folder / "clock-error")

    def config(self, source):
        public = {}
        for node in self.spaces:
            (data := DataDir.at(self.folder / node / "data")).create()
            public[node] = (keys.load if data.keys.exists() else keys.create)(data.keys).public
        return _CONFIG.format(input=source, host=PI, **public)

    def start(self, node, source, *flags):
        env = {"PYTHONPATH": str(self.folder / "clock")} if node == "laptop" else None
        options = {"config": self.config(source), "prefix": self.inside(node), "env": env}
        return Instance(self.folder / node, "--node", node, *flags, **options)


@contextmanager
def two_machines(folder):
    program("ip"), program("nft")
    need(os.geteuid() == 0, "root, to make network namespaces")
    network = Network(folder, {node: f"{node}-{secrets.token_hex(4)}" for node in ("pi", "laptop")})
    (folder / "clock").mkdir()
    script = _WRONG_CLOCK.format(file=str(folder / "clock-error"), ppm=DRIFT_PPM)
    (folder / "clock" / "sitecustomize.py").write_text(script)
    network.set_clock_error(CLOCK_ERROR_S)
    pi, laptop = network.spaces.values()
    try:
        for space in (pi, laptop):
            _run("ip", "netns", "add", space)
        _run("ip", "-n", pi, "link", "add", "cable", "type", "veth", "peer", "name", "cable", "netns", laptop)
        for space, address in ((pi, PI), (laptop, "10.77.0.2")):
            _run("ip", "-n", space, "address", "add", f"{address}/24", "dev", "cable")
            for device in ("lo", "cable"):
                _run("ip", "-n", space, "link", "set", device, "up")
        yield network
    finally:
        for space in (pi, laptop):
            subprocess.run(["ip", "netns", "delete", space])


def clock_misalignment(rows, injected):
    """How far the laptop's bus time is from the Pi's. Both really share one clock, so this is exact."""
    return abs(rows["recorder"]["clock_offset_s"] + injected - rows["broker"]["clock_offset_s"])
