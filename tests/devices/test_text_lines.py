import random
import threading
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

from cardiobus.devices.bitalino.emulator_ports import PtyPort
from cardiobus.devices.text_lines import numbers_in
from support import wait_for
from support.feeds import Listener, runs


@pytest.mark.parametrize(
    ("line", "numbers"),
    [
        (b"512", [512]),
        (b" 1.5, -2;3e1\t4,", [1.5, -2, 30, 4]),
        (b"ecg:512,lead2: 7", [512, 7]),
        (b"AD8232 ready", []),
        (b"5\xff2", []),
        (b"nan", []),
        (b"1_000", []),
        (b"!", []),
        (b"1" * 2000, []),
    ],
)
def test_a_line_is_all_numbers_or_nothing(line, numbers):
    assert numbers_in(line) == numbers


def test_any_line_is_survived():
    chance = random.Random(0)
    lines = [
        bytes(chance.choices(b"0123456789.,;:=+-e \t\x00\xffx!", k=chance.randrange(9)))
        for _ in range(20_000)
    ]
    parsed = [number for line in lines for number in numbers_in(line)]
    assert len(parsed) > 1000 and not np.isnan(parsed).any()


@contextmanager
def arduino(line_of, rate=200):
    def run():
        began, sent = time.monotonic(), 0
        while not stop.wait(0.01):
            due = int((time.monotonic() - began) * rate)
            port.send("".join(f"{line_of(i)}\r\n" for i in range(sent, due)).encode())
            sent = due

    with closing(PtyPort()) as port:
        stop, thread = threading.Event(), threading.Thread(target=run)
        thread.start()
        try:
            yield port.address
        finally:
            stop.set()
            thread.join()


def test_lines_become_samples_and_leads_off_a_gap():
    def line_of(i):
        return {50: "!", 51: "!", 70: "5x2,1"}.get(i % 100, f"{5 * i},{i}")

    with arduino(line_of) as path, Listener(f"serial:{path},rate=200,columns=2,zero=10,scale=0.5") as heard:
        heard.until_good(250)
        heard.until_told("leads are off")
    for _, rows in runs(heard.samples):
        numbers = rows[:, 0] * 2 + 10
        assert np.all(np.diff(numbers) == 1) and not np.isin(numbers % 100, (50, 51, 70)).any()
    assert len(runs(heard.samples)) >= 4


def test_a_wrong_rate_is_told_and_gives_no_samples():
    with arduino(str) as path, Listener(f"serial:{path},rate=500") as heard:
        heard.until_told("lines a second, not 500")
    assert heard.signal is None


def test_among_several_columns_one_must_be_chosen():
    with arduino(lambda i: f"{i},512") as path, Listener(f"serial:{path},rate=200") as heard:
        assert "columns=2" in str(wait_for(lambda: heard.error))


def test_each_column_may_be_of_its_own_kind():
    options = "rate=200,columns=1+2+3,kind=ecg+ppg+resp"
    with arduino(lambda i: f"{i},512,300") as path, Listener(f"serial:{path},{options}") as heard:
        heard.until_good(10)
    assert [(each.kind, each.unit) for each in heard.signal.channels] == [
        ("ecg", "mV"),
        ("ppg", ""),
        ("resp", ""),
    ]
