"""Tests against the real pylsl. It searches the network, so test_lsl.py runs them where there is none."""

import json
import subprocess
import threading
from contextlib import contextmanager

import numpy as np
import pylsl
import pytest

from cardiobus.errors import CardiobusError
from support import cardiobus, wait_for
from support.feeds import Listener, runs
from support.live import Instance

RATE = 250


@pytest.fixture(autouse=True)
def only_loopback():
    up = json.loads(subprocess.check_output(["ip", "-json", "link", "show", "up"]))
    assert {link["ifname"] for link in up if link} == {"lo"}, "run these through test_lsl.py"


def outlet(name, content, channels, rate=RATE, cells="float32"):
    info = pylsl.StreamInfo(name, content, len(channels), rate, cells, f"id-{name}")
    info.set_channel_labels([label for label, _ in channels])
    info.set_channel_units([unit for _, unit in channels])
    return pylsl.StreamOutlet(info)


@contextmanager
def amplifier(name, skipped=lambda i: False):
    """Its ECG counts microvolts, beside a channel of EEG."""

    def run():
        out = outlet(name, "EEG", [("Cz", "microvolts"), ("ECG1", "microvolts")])
        began, sent = pylsl.local_clock(), 0
        while not stop.wait(0.02):
            due = int((pylsl.local_clock() - began) * RATE)
            for i in range(sent, due):
                if not skipped(i):
                    out.push_sample([-1, i], began + i / RATE)
            sent = due

    stop, thread = threading.Event(), threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_a_stream_is_read_in_millivolts_with_its_losses_and_found_again():
    with Listener("lsl:Amp's") as heard:
        heard.until_told("no LSL stream")
        with amplifier("Amp's", skipped=lambda i: i % 400 < 3):
            # A loss in the first second after joining goes unseen, so the first stretch may hide one.
            heard.until(lambda: len(runs(heard.samples)) > 2 and len(heard.samples) > 900, "three stretches")
        heard.until_told("has ended")
        heard.until_lost(10)
        with amplifier("Amp's"):
            heard.until_good(100)
    assert [(c.name, c.kind, c.unit) for c in heard.signal.channels] == [("ECG1", "ecg", "mV")]
    stretches = [(first, np.rint(rows[:, 0] * 1000)) for first, rows in runs(heard.samples)]
    assert all(np.all(np.diff(numbers) == 1) for _, numbers in stretches[1:])
    assert any(
        b[0] - a[0] == b[1][0] - a[1][0] and b[1][0] - a[1][-1] == 4
        for a, b in zip(stretches, stretches[1:], strict=False)
    )


def test_a_pulse_breathing_and_skin_conductance_are_told_by_their_labels():
    out = outlet("Wrist", "Mixed", [("PPG1", "au"), ("ACC", "g"), ("Resp", "%"), ("EDA", "uS")])
    with Listener("lsl:Wrist") as heard:
        wait_for(lambda: out.push_sample([1, 2, 3, 4]) or heard.signal, "the stream")
    assert [channel.kind for channel in heard.signal.channels] == ["ppg", "resp", "other"]


def test_intervals_in_milliseconds_or_seconds():
    out = outlet("Belt", "RR", [("RR", "ms")], rate=0)
    with Listener("lsl:Belt,kind=rr") as heard:
        heard.until(lambda: heard.signal and out.have_consumers(), "a connection")
        out.push_chunk([[500.0], [0.25]])
        heard.until(lambda: len(heard.events("interval")) == 2, "intervals")
    assert [event.rr for event in heard.events("interval")] == [0.5, 0.25]


def test_streams_that_will_not_do_are_listed_and_refused():
    outlets = [
        outlet("Cues", "Markers", [("cue", "")], 0, "string"),
        outlet("Box", "Misc", [("x", ""), ("y", "")]),
    ]
    for word, cause in (
        ("lsl:Cues", "carries text"),
        ("lsl:Box", "channels x, y"),
        ("lsl:Box,channels=3", "x, y"),
    ):
        with Listener(word) as heard:
            error = wait_for(lambda: heard.error)
        assert isinstance(error, CardiobusError) and cause in str(error)
    listed = wait_for(lambda: json.loads(cardiobus("devices", "lsl", "--json").stdout))
    assert "lsl:Box" in [one["source"] for one in listed]
    del outlets


def inlet(name):
    found = wait_for(lambda: pylsl.resolve_byprop("name", name, timeout=1), name)
    return pylsl.StreamInlet(found[0])


def test_a_running_system_offers_samples_and_beats_on_one_clock(tmp_path):
    config = '[[source]]\ninput = "sim:sinus"\nsubject = "anna"\n[lsl]\n'
    values, stamps, found = [], [], []

    def enough():
        rows, times = samples.pull_chunk(0.1)
        values.extend(row[0] for row in rows)
        stamps.extend(times)
        found.extend(b for b in zip(*beats.pull_chunk(0), strict=True) if stamps and b[1] > stamps[0] + 0.2)
        return len(found) >= 4 and stamps[-1] > found[3][1] + 0.2

    with Instance(tmp_path, config=config) as run:
        run.played(1)
        samples, beats = inlet("cardiobus anna"), inlet("cardiobus anna beats")
        wait_for(enough, "four beats")
        assert samples.info().get_channel_units() == ["millivolts"]
        run.interrupt()
    values, stamps = np.array(values), np.array(stamps)
    for (_, rr), stamp in found[1:4]:
        near = np.abs(stamps - stamp) < 0.15
        assert stamps[near][values[near].argmax()] == pytest.approx(stamp, abs=0.01) and 0.5 < rr < 1.5
