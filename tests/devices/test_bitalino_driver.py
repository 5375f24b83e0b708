"""The drivers against the emulator, over a real socket and a real pseudo-terminal."""

import importlib.util
import signal
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest

import cardiobus
from cardiobus.devices import connection
from cardiobus.devices.bitalino import protocol
from cardiobus.devices.bitalino.emulator_ports import PtyPort, TcpPort
from cardiobus.heart.signal import Channel, Chunk, Signal
from cardiobus.offline.pipeline import Pipeline
from support import COMMAND, data, need, refusal, wait_for
from support.feeds import Listener, device, emulator, runs

STEP_MV = protocol.ECG_SPAN_MV / 1024
PORTS = pytest.mark.parametrize("port", [TcpPort, PtyPort])

# Each row tells its own index, and a third channel vouches for the other two.
INDEX = np.arange(1 << 18)
COUNTS = np.column_stack([INDEX % 1024, INDEX // 1024, INDEX * 389 % 1021])
NUMBERED = ((COUNTS - 512) * STEP_MV).astype(np.float32)


def assert_no_false_sample(samples):
    for _, rows in runs(samples):
        counts = np.rint(rows / STEP_MV).astype(int) + 512
        first = counts[0, 0] + 1024 * counts[0, 1]
        assert np.array_equal(counts, COUNTS[first : first + len(counts)])


def vendor():
    need(importlib.util.find_spec("bitalino"), "the package bitalino (pip install --no-deps bitalino)")
    return importlib.import_module("bitalino")


@pytest.mark.parametrize(("port", "channels"), [(TcpPort, 6), (PtyPort, 1), (PtyPort, 3)])
def test_the_vendors_package_reads_the_emulator(port, channels):
    with emulator(port(), NUMBERED) as line:
        board = vendor().BITalino(line.address, timeout=60)
        assert board.version() == "BITalino_v5.2"
        board.battery(30)
        state = board.state()
        assert (state["battery"], state["batteryThreshold"]) == (610, 30)
        board.start(1000, list(range(channels)))
        rows = board.read(200)
        board.stop()
        wait_for(lambda: not line.board.channels)
        board.socket.close()
    expected = np.column_stack([COUNTS[:200], COUNTS[:200, 0], np.rint(COUNTS[:200, 1:] / 16).clip(0, 63)])
    assert np.array_equal(rows[:, 0], np.arange(200) % 16)
    assert np.array_equal(rows[:, 5:9], expected[:, : min(channels, 4)])
    assert np.abs(rows[:, 5:] - expected[:, :channels]).max() <= 1  # Six bits may round a half either way.


@PORTS
@pytest.mark.parametrize("backend", ["native", "vendor"])
def test_each_fault_gives_a_gap_a_recovery_and_no_false_sample(port, backend, monkeypatch):
    if backend == "vendor":
        vendor()
    monkeypatch.setattr(connection, "SILENCE_S", 1.5)

    def drop_bytes(frames):
        line.fault = None
        return frames[:2] + frames[4:]

    def hang_up(frames):
        line.fault = None
        line.port.send(frames[:3])
        raise ConnectionError

    with emulator(port(), NUMBERED) as line:
        with Listener(f"bitalino:{line.address},channels=A1+A2+A5,backend={backend}") as heard:
            heard.until_good(200)
            for fault in (drop_bytes, hang_up):
                gaps, line.fault = len(runs(heard.samples)), fault
                heard.until(lambda n=gaps: not line.fault and len(runs(heard.samples)) > n, "a recovery")
                heard.until_good(200)
            heard.reports.clear()
            line.fault = lambda frames: b""
            heard.until_lost(300)
            heard.until_told("silent")
            line.fault = None
            heard.until_good(200)
        wait_for(lambda: not line.board.channels, "the board to be stopped")
    assert len(runs(heard.samples)) >= 4
    assert_no_false_sample(heard.samples)
    assert heard.events("battery")[0].percent == 70


def test_a_serial_port_that_is_pulled_and_comes_back_streaming(tmp_path):
    path = tmp_path / "rfcomm0"
    with Listener(f"bitalino:{path},channels=A1+A2+A3") as heard:
        heard.until_told("does not exist")
        for _ in range(2):
            with emulator(PtyPort(), NUMBERED) as line:
                line.board.command(protocol.start_command([0]), time.monotonic())
                path.symlink_to(line.address)
                heard.until_good(200)
                path.unlink()
            heard.until_lost(100)
    assert_no_false_sample(heard.samples)
    assert any("disconnected" in report for report in heard.reports)


@pytest.mark.parametrize("options", [[], ["--pty"]])
def test_a_real_record_through_the_command_gives_its_beats(options):
    path = data("mitdb/101.hea")
    command = [*COMMAND, "emulate", "bitalino", path, "--channel", "0", "--gain", "0.5", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            with Listener(process.stdout.readline().strip()) as heard:
                heard.until_good(6000)
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    record = cardiobus.read(path, channel=0)
    original = record.samples[: 360 * 200, 0]
    resampled = np.interp(np.arange(190_000) / 1000, np.arange(len(original)) / 360, original) / 2
    expected = beat_times(original, 360.0)
    compared = 0
    for _, rows in runs(heard.samples):  # One run, unless the machine stalls for seconds.
        if len(rows) > 2000:
            first = find(rows[:, 0], resampled)
            assert rows[:, 0] == pytest.approx(resampled[first : first + len(rows)], abs=0.51 * STEP_MV)
            beats = first / 1000 + beat_times(rows[:, 0], 1000.0)
            inside = [
                t[(t > first / 1000 + 0.5) & (t < (first + len(rows)) / 1000 - 0.5)]
                for t in (beats, expected)
            ]
            assert inside[0] == pytest.approx(inside[1], abs=0.006)
            compared += len(inside[0])
    assert compared >= 2


def beat_times(lead, rate):
    pipeline = Pipeline(Signal(rate, (Channel("ECG"),)), only=("filter", "detector"))
    return np.array([event.t for event in pipeline.run([Chunk(lead[:, None])]) if event.type == "beat"])


def find(part, whole):
    candidates = np.arange(len(whole) - len(part))
    for i in range(0, 2000, 10):
        candidates = candidates[np.abs(whole[candidates + i] - part[i]) <= 0.51 * STEP_MV]
    return candidates[0]


def test_the_command_refuses_what_it_cannot_serve(tmp_path):
    assert "emulate bitalino" in refusal("emulate", "polar")
    assert "nowhere.csv" in refusal("emulate", "bitalino", tmp_path / "nowhere.csv")
    with emulator(TcpPort(), NUMBERED) as line:
        assert "--port" in refusal("emulate", "bitalino", "--port", line.address.split(":")[1])


@pytest.mark.parametrize("backend", ["native", "vendor"])
@pytest.mark.parametrize(("firmware", "port"), [(b"BITalino V3.3\n", 3), (b"BITalino_v5.2\n", 2)])
def test_the_ecg_is_read_where_the_board_s_generation_has_it(backend, firmware, port):
    if backend == "vendor":
        vendor()
    with emulator(TcpPort(), NUMBERED) as line:
        line.board.firmware = firmware
        with closing(device(f"bitalino:{line.address},backend={backend}")) as source:
            assert source.open().channels[0].name == f"A{port}"
            assert wait_for(lambda: line.board.ports) == 1 << port - 1
