"""`cardiobus run` as a user meets it."""

import json
import os
import pty
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from pythonosc.osc_packet import OscPacket

from cardiobus import CardiobusError
from cardiobus.formats.recording import Recording
from cardiobus.runtime.control import Control
from cardiobus.runtime.data_dir import DataDir
from cardiobus.runtime.worker import in_background
from support import COMMAND, ROOT, cardiobus, data, refusal, wait_for
from support.chaos import assert_whole
from support.live import Instance, analysed, is_alive


def osc_beats(listener):
    """Until an empty datagram says that no more will come."""
    beats = []
    while datagram := listener.recv(65536):
        messages = [timed.message for timed in OscPacket(datagram).messages]
        beats += [message.params for message in messages if message.address == "/cardiobus/beat"]
    return beats


def test_a_real_record_goes_through_the_whole_bus(tmp_path):
    record = data("mitdb/119.hea")
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        listener.bind(("127.0.0.1", 0))
        address, heard = listener.getsockname(), in_background(lambda: osc_beats(listener))
        with Instance(tmp_path, record, "--speed", 30, "--osc", f"127.0.0.1:{address[1]}") as run:
            run.finish()
        listener.sendto(b"", address)
        heard = heard.result(60)
    expected = analysed(record, tmp_path / "analysis")
    assert_whole(run, record, expected)
    beats = [event["t"] for event in expected if event["type"] == "beat"]
    assert len(beats) > 1900
    assert {beat[0] for beat in heard} == {"119"}
    assert [beat[1] for beat in heard] == pytest.approx(beats, abs=1e-3)
    assert "bpm" in run.output and "\x1b" not in run.output and run.errors == ""


def test_on_a_terminal_it_shows_a_panel_and_ctrl_c_leaves_nothing(tmp_path):
    folder = tmp_path / ("a long name; with 100% of what a socket's path cannot hold " * 2).strip()
    screen, terminal = pty.openpty()
    line = [*COMMAND, "run", "--mute", "--port", "0", "--data-dir", folder]
    options = {"stdout": terminal, "stderr": terminal, "start_new_session": True}
    run = subprocess.Popen(line, env=os.environ | {"TERM": "xterm", "COLUMNS": "160"}, **options)
    os.close(terminal)
    shown = bytearray()

    def watch():
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown.extend(chunk)

    in_background(watch)
    try:
        wait_for(lambda: b"bpm" in shown and b"http://" in shown, "a rate and the page", timeout=200)
        assert "already running" in refusal("run", "--mute", "--data-dir", folder)
        rows = json.loads(cardiobus("status", "--json", "--data-dir", folder).stdout)
        assert {(row["node"], row["state"], row["restarts"]) for row in rows} == {("local", "running", 0)}
        frame = json.loads(cardiobus("tap", "beat", "--count", 1, "--data-dir", folder).stdout)
        assert (frame["topic"], frame["events"][0]["type"]) == ("beats", "beat")
        family = psutil.Process(run.pid).children(recursive=True)
        assert {row["pid"] for row in rows} < {process.pid for process in family}
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait(100) == 0
    finally:
        run.kill()
    assert not any(map(is_alive, family))
    assert "●" in shown.decode() and "not a medical device" in shown.decode()
    (recording,) = map(Recording, (folder / "recordings").glob("*.mcap"))
    assert recording.sealed and recording.stop >= frame["stop"]
    assert "not running" in refusal("status", "--data-dir", folder)


@pytest.mark.parametrize("victim", ["run", "supervisord"])
def test_no_orphan_outlives_a_killed_supervisor(tmp_path, victim):
    with Instance(tmp_path, config="") as run:
        run.ready()
        family = run.family()
        run.kill("filter", how=signal.SIGSTOP)
        (run.process if victim == "run" else family[0]).kill()
        wait_for(lambda: not any(map(is_alive, family)), "every process to end")
        assert run.process.wait(60) != 0
        assert victim == "run" or "supervisord has died" in run.errors


def test_what_is_wrong_at_the_start_gets_one_line(tmp_path):
    def complaint(*arguments):
        return refusal("run", *arguments, "--mute", "--data-dir", tmp_path / "data", timeout=200)

    (tmp_path / "broken.hea").write_bytes(b"\x00\xff" * 99)
    (tmp_path / "typo.toml").write_text("[sound]\nvolumme = 1")
    assert "absent.hea" in complaint(tmp_path / "absent.hea")
    assert "broken.hea" in complaint(tmp_path / "broken.hea")
    assert "Did you mean 'volume'?" in complaint(tmp_path / "typo.toml")
    assert "polarity-pitch" in complaint("--sound", "kazoo")
    assert "duration" in complaint("--duration", 0)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert f"{busy.getsockname()[1]}" in complaint("--port", busy.getsockname()[1])


def test_honcho_starts_the_same_set(tmp_path):
    (tmp_path / "c.toml").write_text(
        '[[source]]\ninput = "sim"\n[[source]]\ninput = "sine:,hertz=2"\n[sound]\ncard = false\n'
        '[gateway]\nport = 0\n[plugins]\nsine = "sine_source:Sine"'
    )
    folder, scripts = DataDir.at(tmp_path / "data"), Path(sys.executable).parent
    env = {"CARDIOBUS_DATA_DIR": str(folder.root), "CARDIOBUS_CONFIG": str(tmp_path / "c.toml")}
    env["PATH"] = f"{scripts}{os.pathsep}{os.environ['PATH']}"

    def running():
        with suppress(CardiobusError), Control(folder, "test") as control:
            return {row.name for row in control.status() if row.state == "running"}

    names = {line.partition(":")[0] for line in (ROOT / "Procfile").read_text().splitlines()}
    env, said = os.environ | env | {"PYTHONPATH": str(ROOT / "examples")}, tmp_path / "out"
    with (
        said.open("w") as out,
        subprocess.Popen([scripts / "honcho", "start"], cwd=ROOT, env=env, stdout=out) as honcho,
    ):
        try:
            wait_for(lambda: running() == names, "all services", timeout=200)
            tapped = cardiobus("tap", "beat_class", "--count", 1, "--data-dir", folder.root, timeout=100)
            wait_for(
                lambda: "Procfile: source-2: cardiobus service source-2" in said.read_text(), "the alarm"
            )
            assert said.read_text().count("has not been started") == 1
        finally:
            honcho.terminate()
    assert json.loads(tapped.stdout)["subject"] == "simulated"
