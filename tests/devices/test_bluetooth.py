import random
import struct
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from cardiobus.cli.commands.devices import devices
from cardiobus.devices import connection
from cardiobus.devices.bitalino import ble, protocol
from cardiobus.devices.bluetooth import polar as polar_driver
from cardiobus.errors import CardiobusError
from support import radio, wait_for
from support.feeds import Listener, device

PMD = "FB005C8{}-02E7-F387-1CAD-8ACD2D8DF0C8".format
START, STOP = "02000001820001010e00", "0300"


@pytest.fixture
def in_range(monkeypatch):
    with radio.bluetooth(monkeypatch) as add:
        yield add


def strap(address="AA:00:00:00:00:01", name="HRM-Dual"):
    return radio.Sensor(address, name, "180d", ["2a37", "2a19"])


def polar(status="00"):
    replies = {START: f"f00200{status}00"}
    return radio.Sensor("AA:00:00:00:00:02", "Polar H10 1234", "180d", [PMD(1), PMD(2), "2a19"], replies)


def ecg_packet(number, microvolts):
    header = struct.pack("<BQB", 0, 10**15 + round(number * 73 / 131.5 * 1e9), 0)  # A fast crystal.
    return header + b"".join(int(value).to_bytes(3, "little", signed=True) for value in microvolts)


def next_samples(source):
    return np.asarray(wait_for(lambda: (packet := source.read()) and len(packet.samples) and packet).samples)


@pytest.mark.parametrize(
    ("report", "intervals", "after_loss"),
    [
        ("16 3c 00 04", [1.0], False),
        ("1d 2c 01 05 00 00 02 00 01", [], True),  # Tells contact, and has none.
        ("19 2c 01 05 00 00 02 00 01", [0.5, 0.25], False),
        ("00 3c", [], False),
        ("10 3c 00", [], True),
        ("10 3c 00 00", [], True),
        ("", [], True),
    ],
)
def test_heart_rate_reports(report, intervals, after_loss):
    packet = device("strap:").decode(bytes.fromhex(report))
    assert (list(packet.intervals), packet.after_loss) == (intervals, after_loss)


def test_a_sensor_without_intervals_is_named_as_such():
    source = device("strap:")
    assert "no RR intervals" in [source.decode(b"\x00\x3c") for _ in range(12)][-1].remark


@pytest.mark.parametrize("word", ["strap:", "polar:", "stethoscope:"])
def test_any_notification_is_survived(word):
    source, chance = device(word), random.Random(0)
    for _ in range(5000):
        packet = source.decode(
            bytes(chance.choice([0, 0, chance.randrange(256)]) for _ in range(chance.randrange(24)))
        )
        assert len(packet.samples) < 2000 and all(0 < rr < 64 for rr in packet.intervals)


def test_a_strap_is_found_followed_and_not_exchanged_for_another(in_range):
    mine, other = strap(), strap("AA:00:00:00:00:09")
    other.in_range = False
    in_range(mine, other)
    with Listener("strap:") as heard:
        heard.until(lambda: heard.events("battery"), "the battery")
        mine.notify("2a37", bytes.fromhex("16 78 00 02 00 01"))
        heard.until(lambda: len(heard.events("interval")) == 2, "intervals")
        mine.in_range, other.in_range = False, True
        heard.until_told("does not answer")
        mine.in_range = True
        heard.until(lambda: mine.listening("2a37"), "a new connection")
        mine.notify("2a37", bytes.fromhex("16 78 00 02"))
        heard.until(lambda: len(heard.events("interval")) == 3, "another interval")
    first, second, third = heard.events("interval")
    assert [first.rr, second.rr, third.rr] == [0.5, 0.25, 0.5]
    assert second.t - first.t == pytest.approx(0.25) and third.t - third.rr > second.t + 0.25
    assert heard.signal.kind == "rr" and heard.events("battery")[0].percent == 87
    wait_for(lambda: not mine.listeners and not other.listeners, "the strap to be let go")


def test_among_several_straps_one_must_be_named(in_range):
    anna, ben = strap(name="HRM 111"), strap("AA:00:00:00:00:09", "HRM 222")
    in_range(anna, ben)
    with closing(device("strap:")) as source, pytest.raises(CardiobusError, match=r"00:01 \(HRM 111\), AA"):
        source.open()
    with (
        closing(device("polar:AA-00-00-00-00-01")) as source,
        pytest.raises(CardiobusError, match="not a Polar"),
    ):
        source.open()
    with closing(device("strap:hrm 222")) as source:
        source.open()
        assert ben.listeners and not anna.listeners


def test_the_polar_gives_millivolts_counts_a_lost_packet_and_is_stopped(in_range):
    in_range(sensor := polar())
    microvolts = np.random.default_rng(0).integers(-9000, 9000, (4, 73))
    with closing(device("polar:")) as source:
        assert source.open().rate == 130
        for number in (0, 1, 3):
            sensor.notify(PMD(2), ecg_packet(number, microvolts[number]))
        samples = np.concatenate([next_samples(source) for _ in range(3)])
    assert np.array_equal(samples[np.isfinite(samples)], microvolts[[0, 1, 3]].ravel() / 1000)
    assert np.isnan(samples[146:217]).all() and abs(len(samples) - 4 * 73) <= 2
    assert sensor.written == [START, STOP]


@pytest.mark.parametrize("address", ["", "aa:00:00:00:00:01"])
def test_a_strap_that_a_killed_process_left_connected_is_found_again(in_range, address):
    in_range(sensor := strap())
    script = f"from cardiobus.devices.bluetooth.strap import Strap; Strap('{sensor.address}').open(); input()"
    with subprocess.Popen([sys.executable, "-P", "-c", script], stdin=subprocess.PIPE) as first:
        wait_for(lambda: sensor.listening("2a37"), "the first process")
        first.kill()
    with closing(device(f"strap:{address}")) as source:
        source.open()
        sensor.notify("2a37", bytes.fromhex("16 3c 00 04"))
        assert wait_for(lambda: (packet := source.read()) and packet.intervals) == [1.0]
    assert (sensor.connections, sensor.connected) == (1, False)


def test_a_polar_that_wants_pairing_is_paired(in_range):
    in_range(sensor := polar())
    sensor.wants_pairing = True
    with closing(device("polar:")) as source:
        source.open()
        assert sensor.paired and sensor.written == [START]


def test_a_polar_whose_ecg_and_reply_are_late_is_waited_for(in_range, monkeypatch):
    monkeypatch.setattr(connection, "SILENCE_S", -2.0)  # With its four bursts, a quarter of a second.
    monkeypatch.setattr(polar_driver, "REPLY_S", 0.01)
    in_range(sensor := polar())
    sensor.replies.clear()
    with Listener("polar:") as heard:
        heard.until_told("may take 45 s")
        assert sensor.written == [START]
        sensor.notify(PMD(2), ecg_packet(0, [1] * 73))
        heard.until_told("Receiving ECG")


def test_a_bitalino_ble_is_stopped_started_and_read(in_range):
    sensor = radio.Sensor("AA:00:00:00:00:04", "BITalino BLE", ble.SERVICE, [ble.COMMANDS, ble.FRAMES])
    in_range(sensor)
    frames = b"".join(protocol.encode(i, [512 + i]) for i in range(43))
    with closing(device("bitalino:,backend=ble,rate=100")) as source:
        assert source.open().channels[0].name == "A2"
        for at in range(0, len(frames), 20):
            sensor.notify(ble.FRAMES, frames[at : at + 20])
        rows = next_samples(source)
        while len(rows) < 40:
            rows = np.concatenate([rows, next_samples(source)])
    assert rows[:, 0] == pytest.approx(np.arange(40) * 3 / 1024)
    assert sensor.written == ["00", "83", "09", "00"]


def test_a_polar_that_refuses_says_so(in_range):
    in_range(polar(status="0d"))
    with Listener("polar:") as heard:
        heard.until_told("status 13")
    assert heard.signal is None


@pytest.mark.parametrize(("order", "layout", "other"), [("little", "<10H", "big"), ("big", ">10H", "little")])
def test_the_stethoscope_in_either_byte_order(in_range, order, layout, other):
    in_range(sensor := radio.Sensor("AA:00:00:00:00:03", "", "fff0", ["fff7"]))
    notification = struct.pack(layout, 0, 1024, 2048, 3072, *[4095] * 6)
    with Listener(f"stethoscope:,order={order}") as heard:
        heard.until(lambda: sensor.listening("fff7"), "a connection")
        sensor.notify("fff7", notification)
        heard.until(lambda: np.isfinite(heard.samples).sum() == 10, "samples")
    assert heard.signal.kind == "pcg"
    assert heard.samples[np.isfinite(heard.samples)][:5] == pytest.approx([-1, -0.5, 0, 0.5, 1], abs=0.001)
    wrong = device(f"stethoscope:,order={other}").decode(notification)
    assert np.isnan(wrong.samples).all() and f"order={order}" in wrong.remark


def test_devices_lists_a_word_for_each_use_of_a_sensor(in_range, capsys):
    lamp = radio.Sensor("AA:00:00:00:00:07", "Lamp", "1800", [])
    in_range(strap(name="HRM\x1b[2J"), polar(), lamp)
    devices(["bluetooth"])
    printed = capsys.readouterr().out
    words = [line.split()[0] for line in printed.splitlines()]
    assert words == ["strap:AA:00:00:00:00:01", "polar:AA:00:00:00:00:02", "strap:AA:00:00:00:00:02"]
    assert "\x1b" not in printed
