"""The delay from an R peak to its sound on the card, while detectors are swapped and the page is open.

The card is JACK's dummy driver, and a second JACK client listens to it. The R peak's moment is that at
which its sample was due at the source. The delay includes miniaudio's own buffer of 10 ms, but not JACK's.
Give other seconds as an argument. Needs jackd and chromium, and a quiet machine.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import cycle
from pathlib import Path

import miniaudio
import numpy as np
from playwright.sync_api import sync_playwright

import cardiobus
from cardiobus.runtime.data_dir import DataDir
from cardiobus.runtime.manifest import Manifest
from cardiobus.sound.synth import RATE
from support import COMMAND, program, wait_for
from support.jack import jack, own_server, ports, running
from support.listening import onsets

SECONDS, SWAP_EVERY_S, PERIOD = float(sys.argv[1]) if sys.argv[1:] else 70, 10, 480
MOST_MS, MOST_SPREAD_MS = 150, 2
CONFIG = '[[source]]\ninput = "sim:sinus,bpm=100"\n[sound]\ndesign = "beep"\ndevice = "jack"\n'


def info(bus, name):
    return next((row["info"] for row in bus.command("status") if row["name"] == name), {})


def connected(folder):
    with suppress(cardiobus.CardiobusError):
        bus = cardiobus.connect(folder)
        return info(bus, "sonifier").get("subjects") and info(bus, "gateway").get("url") and bus
    return None


def listen(buffers):
    """A capture device that appends each buffer with the time at which it was handed over."""

    def take():
        while True:
            frames = yield
            buffers.append((time.monotonic(), np.frombuffer(bytes(frames), np.float32)[::2]))

    device = miniaudio.CaptureDevice(
        miniaudio.SampleFormat.FLOAT32, 2, RATE, 10, backends=[miniaudio.Backend.JACK], app_name="ear"
    )
    taker = take()
    next(taker)
    device.start(taker)
    ends = [next(port for port in ports() if port.startswith(name)) for name in ("cardiobus:", "ear:")]
    subprocess.run(["jack_connect", *ends], check=True)
    return device


def heard_at(buffers):
    """The time of each onset, as if the card played each buffer from the moment it got it."""
    ends = np.cumsum([len(sound) for _, sound in buffers]) / RATE
    lags = np.array([handed for handed, _ in buffers]) - ends + PERIOD / RATE
    found = onsets(np.concatenate([sound for _, sound in buffers]), floor=0.002)
    # A callback can be late but not early, so the earliest of those nearby tells the card's clock.
    return np.array([t + lags[np.abs(ends - t) < 0.05].min() for t in found])


def follow(bus, folder):
    """The moments of the R peaks, on the monotonic clock."""
    peaks, lags, detectors = [], [], cycle(["window", "default"])
    anchor, swap_at = Manifest.read(DataDir.at(folder)).anchor, SWAP_EVERY_S
    for message in bus.messages("beats"):
        block = message.block
        lags.append(block.clock - anchor - block.until)
        peaks += [event.t for event in block.events if event.type == "beat"]
        if block.until >= swap_at:
            swap_at = block.until + SWAP_EVERY_S
            bus.command("swap", service="detector", name=next(detectors))
        if peaks and block.until - peaks[0] > SECONDS:
            return np.array(peaks[:-1]) + min(lags)
    sys.exit("the run has ended")


def main():
    os.environ |= own_server()
    buffers = []
    with tempfile.TemporaryDirectory() as name, jack(PERIOD, realtime=True), sync_playwright() as playwright:
        config = Path(name) / "config.toml"
        config.write_text(CONFIG)
        with running([*COMMAND, "run", config, "--port", "0", "--data-dir", name]):
            bus = wait_for(lambda: connected(name), "the run", timeout=200)
            page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
            page.goto(info(bus, "gateway")["url"])
            with listen(buffers):
                listening = time.monotonic()
                peaks = follow(cardiobus.connect(name), name)
    sounds, peaks = heard_at(buffers), peaks[peaks > listening]
    delays = sounds[np.searchsorted(sounds, peaks).clip(max=len(sounds) - 1)] - peaks
    in_time = 1000 * delays[(delays > 0) & (delays < 0.5)] - 1000 * PERIOD / RATE
    median = np.median(in_time)
    spread = np.percentile(np.abs(in_time - median), [50, 99])
    print(f"{len(in_time)} of {len(peaks)} beats sounded")
    print(f"delay before the card's buffer: median {median:.1f} ms (target {MOST_MS})")
    print(f"away from the median: p50 {spread[0]:.2f} ms, p99 {spread[1]:.2f} ms (target {MOST_SPREAD_MS})")
    sys.exit(not (median <= MOST_MS and spread[1] <= MOST_SPREAD_MS and len(in_time) >= 0.98 * len(peaks)))


if __name__ == "__main__":
    main()
