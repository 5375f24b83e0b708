import runpy
import threading
import time

import numpy as np
import pytest

from cardiobus.devices import catalog
from cardiobus.devices.device import Device, Packet
from cardiobus.errors import CardiobusError
from cardiobus.heart.signal import Channel, Signal
from support import ROOT, wait_for
from support.feeds import Listener, device, runs

SIGNAL = Signal(1000.0, (Channel("x"),))


def test_a_word_is_scheme_address_and_options():
    assert catalog.parse("bitalino:127.0.0.1:5000,channels=A1+A2:pcg, rate=100") == (
        "bitalino",
        "127.0.0.1:5000",
        {"channels": "A1+A2:pcg", "rate": "100"},
    )
    assert catalog.parse("strap:") == ("strap", "", {})
    assert catalog.parse("mic:rate=2000") == catalog.parse("mic:,rate=2000") == ("mic", "", {"rate": "2000"})
    assert [catalog.scheme_of(word) for word in ("C:/ecg.csv", "./a:b.csv", "ecg.csv")] == [None] * 3


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("bitalino:", "address is missing"),
        ("bitalino:localhost", "not an address"),
        ("bitalino:localhost:99999", "not an address"),
        ("bitalino:/dev/x,rate=500", "1, 10, 100, 1000"),
        ("bitalino:/dev/x,rate=fast", "whole number"),
        ("bitalino:/dev/x,rate=1,rate=10", "twice"),
        ("bitalino:/dev/x,channels=A1,A2", r"A1\+A2"),
        ("bitalino:/dev/x,channels=A7", "A1 to A6"),
        ("bitalino:/dev/x,channels=A1:eeg", "ecg, pcg"),
        ("bitalino:/dev/x,channels=A1+A1", "twice"),
        ("bitalino:/dev/x,chanels=A1", "channels, rate, backend"),
        ("serial:/dev/x", "rate=250"),
        ("serial:/dev/x,rate=nan", "from 10"),
        ("serial:/dev/x,rate=250,columns=0", "Count from 1"),
        ("serial:/dev/x,rate=250,scale=0", "scale"),
        ("strap:,rate=1", "takes none"),
        ("stethoscope:,order=middle", "little, big"),
        ("mic:,rate=10", "from 1000"),
        ("mic:,backend=null", "alsa"),
        ("lsl:,kind=eeg", "ecg, pcg, ppg, resp, other, rr"),
    ],
)
def test_a_bad_word_is_refused_at_once_with_its_cure(word, cause):
    with pytest.raises(CardiobusError, match=cause):
        device(word)


def test_the_example_plug_in_runs():
    sine = runpy.run_path(ROOT / "examples" / "sine_source.py")["Sine"]
    with Listener(catalog.build(sine, "", {"hertz": "5"})) as heard:
        heard.until_good(100)
    first, rows = runs(heard.samples)[0]
    assert rows[:, 0] == pytest.approx(np.sin(2 * np.pi * 5 * (first + np.arange(len(rows))) / 250), abs=1e-5)


class Scripted(Device):
    """Delivers ones, unless the test has swapped `open` or `samples`."""

    closed = 0
    signal = SIGNAL

    def open(self):
        self.began, self.count = time.monotonic(), 0
        return self.signal

    def read(self):
        time.sleep(0.02)
        rows = int((time.monotonic() - self.began) * 1000) - self.count
        self.count += rows
        return Packet(self.samples(rows))

    def samples(self, rows):
        return np.ones(rows)

    def close(self):
        self.closed += 1


def test_a_restarted_feed_ticks_while_the_device_hangs_in_open():
    source, answer = Scripted(), threading.Event()
    source.open = lambda: answer.wait() and Scripted.open(source)
    with Listener(source, resume=SIGNAL, position=500, behind=5) as heard:
        heard.until(lambda: len(heard.samples) > 4200, "lost rows")
        answer.set()
        heard.until_good(50)
    assert runs(heard.samples)[0][0] >= 5000 and source.closed


def test_a_fault_that_lasts_is_told_once_and_a_plug_ins_bug_is_a_gap():
    source = Scripted()
    with Listener(source) as heard:
        heard.until_good(50)
        source.samples = lambda rows: np.ones((5, 2))
        wait_for(lambda: source.closed >= 3)
        del source.samples
        heard.until(lambda: len(runs(heard.samples)) > 1, "a recovery")
    assert [report.split()[0] for report in heard.reports] == ["Receiving", "No", "Receiving"]
    assert "shape (5, 2)" in heard.reports[1]


def test_a_device_that_comes_back_as_another_is_not_mixed_in():
    with Listener(Scripted(), resume=Signal(500.0, SIGNAL.channels)) as heard:
        heard.until_told("unlike before")
        heard.until_lost(10)
    assert np.isnan(heard.samples).all()


@pytest.mark.parametrize("signal", [None, Signal(0.0), Signal(1e9, SIGNAL.channels)])
def test_what_cannot_be_cured_ends_the_first_connect(signal):
    source = Scripted()
    source.signal = signal
    with Listener(source) as heard:
        assert isinstance(wait_for(lambda: heard.error), CardiobusError)
    wait_for(lambda: source.closed == 1)
