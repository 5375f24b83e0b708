"""Several subjects at once, coming and going, among neighbours that misbehave."""

import os
import signal
import subprocess
import sys
from itertools import islice

import numpy as np
import pytest

import cardiobus
from cardiobus.bus.frame import MAX_BYTES, pack
from cardiobus.formats.opening import open_signal
from cardiobus.runtime.manifest import open_link
from support import ROOT, data, need, program, wait_for
from support.chaos import strike
from support.live import Instance, analysed, free_port

ODD_NAME = "<b>=1+1'; ../x"


def test_kinds_and_rates_run_side_by_side_and_each_equals_its_analysis(tmp_path):
    (intervals := tmp_path / "strap.csv").write_text("rr_ms\n" + "812\n790\n845\n803\n" * 40)
    inputs = {"ecg": data("ludb/1.hea"), "strap": intervals, "sounds": data("circor/13918_TV.flac")}
    config = "[shards]\ndetector = 2\n"
    config += "".join(f'[[source]]\ninput = "{path}"\nsubject = "{name}"\n' for name, path in inputs.items())
    with Instance(tmp_path, "--speed", 0, config=config) as run:
        run.finish()
        for name, path in inputs.items():
            expected = analysed(path, tmp_path / name)
            assert any(event["type"] == "beat" for event in expected)
            assert run.exported("--subject", name) == expected


def test_sources_come_and_go_while_others_misbehave(tmp_path):
    absent_sensor = f"bitalino:127.0.0.1:{free_port()}"
    with Instance(tmp_path, "sim:sinus", absent_sensor, "--speed", 4) as run:
        run.played(1)
        example = [sys.executable, ROOT / "examples" / "subscriber.py", run.data.root]
        with subprocess.Popen(example, stdout=subprocess.PIPE, text=True) as subscriber:
            try:
                subject, plainly_heard = subscriber.stdout.readline().split()
                subscriber.send_signal(signal.SIGSTOP)
                send_bad_frames(run)
                come_and_go(run)
            finally:
                subscriber.kill()
        with cardiobus.connect(run.data.root) as bus:
            followed = [beat.t for _, beat in islice(bus.events("beat", subject=subject, replay=True), 5)]
        run.interrupt()
        events = run.exported("--subject", subject)
    beats = [event["t"] for event in events if event["type"] == "beat"]
    assert float(plainly_heard) in beats and followed == beats[:5] and np.diff(beats).max() < 1.3
    assert [event["text"] for event in events if event["type"] == "marker"] == ["all stand up"]
    takes = [recording for recording in run.recordings() if recording.header.subject == ODD_NAME]
    assert [take.sealed for take in takes] == [True, True]
    played = np.concatenate([take.samples(0, take.stop) for take in takes])
    np.testing.assert_array_equal(played, next(open_signal("sim:af,rate=250").chunks(len(played))).samples)


def send_bad_frames(run):
    link, key = open_link(run.data), b"live/raw/\0"

    def counted():
        for message in (key + b"\xc1", key + b"\x81\xa1v\x09", key + bytes(MAX_BYTES)):
            link.send(message)
        for topic, subject in (("heads", "raw"), ("call", "filter"), ("resend", "raw"), ("ack", "source")):
            link.send(pack(topic, subject, "", -1, 0.0, "nonsense"))
        return run.status()["filter"]["dropped"].keys() == {"malformed", "unknown-version", "oversized"}

    wait_for(counted, "bad frames to be counted")
    link.close()


def come_and_go(run):
    with pytest.raises(cardiobus.CardiobusError, match="absent.edf"):
        run.command("add", input="absent.edf")
    run.cli("add", "sim:af,rate=250", "--subject", ODD_NAME, "--speed", 4, "--species", "infant")
    run.played(5, "source-3")
    assert len(run.cli("mark", "all stand up").stdout.splitlines()) == 2
    assert "Stopped" in run.cli("stop", "--subject", ODD_NAME).stdout
    wait_for(lambda: run.status()["source-3"]["info"]["drained"], "the first take to close")
    run.cli("start", "--subject", ODD_NAME)
    run.played(5, "source-3")
    run.cli("remove", ODD_NAME)
    wait_for(lambda: "source-3" not in run.status(), "the source to leave")
    assert {row["restarts"] for row in run.status().values()} == {0}


def test_what_a_sensor_sent_while_its_process_was_dead_becomes_a_gap(tmp_path):
    config = '[plugins]\nsine = "sine_source:Sine"\n[[source]]\ninput = "sine:"'
    with Instance(tmp_path, config=config, env={"PYTHONPATH": str(ROOT / "examples")}) as run:
        run.ready()
        before = run.played(2)
        strike(run, ["source"], signal.SIGKILL)
        run.pid("source")
        run.played(max(run.played(before) + 5, 12))
        run.interrupt()
        events = run.exported()
    (recording,) = run.recordings()
    gap = next(event for event in events if event["type"] == "gap" and event["t"] >= before - 0.01)
    lost = np.flatnonzero(np.isnan(recording.samples(0, recording.stop)[:, 0])) / recording.signal.rate
    assert gap["t"] in lost and gap["end"] - gap["t"] > 0.1
    sync = [event for event in events if event["type"] == "sync"][-1]
    assert sync["clock"] - sync["t"] == pytest.approx(recording.header.started, abs=2)


@pytest.fixture
def disk(tmp_path):
    need(os.geteuid() == 0, "root, to mount a small disk")
    (disk := tmp_path / "data").mkdir()
    subprocess.run([program("mount"), "-t", "tmpfs", "-o", "size=16m", "tmpfs", disk], check=True)
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_raises_an_alarm_and_the_beats_go_on(tmp_path, disk):
    with Instance(tmp_path, "sim:sinus", "--speed", 4, config="[recorder]\nmin_free_mb = 0") as run:
        run.played(10)
        subprocess.run(["dd", "if=/dev/zero", f"of={disk / 'filler'}", "bs=4k"], capture_output=True)
        wait_for(lambda: run.status()["recorder"]["alarms"], "the alarm")

        def sounded():
            return run.status()["sonifier"]["info"]["subjects"]["simulated"]["beats"]

        before = sounded()
        wait_for(lambda: sounded() > before + 10, "more beats")
        wait_for(lambda: run.status()["detector"]["alarms"], "a stage's alarm, which supervisord must log")
        (disk / "filler").unlink()
        wait_for(lambda: not run.status()["recorder"]["alarms"], "the alarm to clear")
        end = run.played(run.played(0.1) + 5)
        run.interrupt()
        beats = [event["t"] for event in run.exported() if event["type"] == "beat"]
    assert "Alarm:" in run.output and "restarted" not in run.output
    assert beats[0] < 2 and beats[-1] > end - 2


def test_a_run_that_lost_data_says_so_last_and_fails(tmp_path, disk):
    with Instance(
        tmp_path, "sim:sinus", "--duration", 180, "--speed", 4, config="[recorder]\nmin_free_mb = 0"
    ) as run:
        run.played(10)
        subprocess.run(["dd", "if=/dev/zero", f"of={disk / 'filler'}", "bs=4k"], capture_output=True)
        run.command("speed", speed=0)
        assert run.process.wait(200) == 1
        (recording,) = run.recordings()
    assert (
        f"Data was lost: the recordings lack {180 - recording.duration:.1f} s of simulated"
        in run.errors.splitlines()[-1]
    )
