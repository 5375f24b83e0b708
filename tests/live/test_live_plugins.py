"""Users' code in a running system: it may do its worst, and may be any program."""

import json
import shutil
import socket
import sys
from signal import SIGKILL

import numpy as np
import psutil
import pytest
from pythonosc.osc_message import OscMessage

from cardiobus import CardiobusError
from support import wait_for
from support.chaos import matches, strike, times
from support.listening import osc_messages
from support.live import Instance, analysed, is_alive
from support.plugins import EXAMPLES, bad_detectors

CAUSES = {
    "crashes": "bad:Crashes crashed (SIGSEGV)",
    "hangs": "bad:Hangs hung",
    "leaks": "bad:Leaks took more than 150 MB",
    "lags": "bad:Lags cannot keep up",
    "foresees": "bad:Foresees put a beat in the future",
}
NUMBERED = """
class Numbered:
    reads, events = ["beats"], ["numbered"]

    def __init__(self, signal, settings):
        self.count = 0

    def step(self, step):
        for beat in (event for event in step.events if event.type == "beat"):
            self.count += {step}
            yield dict(type="numbered", t=beat.t, decided=beat.decided, count=self.count, step={step})
"""


SOUND = """
import ctypes, os, time
from cardiobus.sound.designs.base import Design, Note

class Fails(Design):
    def beat(self, pulse):
        if os.path.exists("now"):
            {failure}
        yield Note(at=0, voice="keys", pitch=self.tuning.seed, length=0.1, gain=0.3)
"""


def sources(*subjects):
    return "".join(f'[[source]]\ninput = "sim:sinus"\nsubject = "{subject}"\n' for subject in subjects)


def sounding(messages, pitch=None):
    """The subjects of the notes, or of those at one pitch."""
    notes = [message.params for message in list(messages) if message.address == "/cardiobus/note"]
    return {note[0] for note in notes if pitch in (None, note[4])}


def alarms(run, name):
    return run.status().get(name, {}).get("alarms", [])


def test_a_bad_detector_costs_no_subject_a_beat(tmp_path):
    config = sources("ada", *CAUSES) + bad_detectors(tmp_path) + "[bus]\nhang_s = 3\nplugin_mb = 150\n"
    with Instance(tmp_path, "--speed", 2, config=config) as run:
        run.played(6)
        for name in CAUSES:
            run.command("swap", service="detector", name=name, subject=name)
        children = psutil.Process(run.pid("detector")).children(recursive=True)
        (tmp_path / "now").touch()
        wait_for(lambda: len(alarms(run, "detector")) >= len(CAUSES), "each to fail", every=0.5)
        wait_for(lambda: not any(map(is_alive, children)), "their processes to be gone")
        with pytest.raises(CardiobusError, match=r"crashed \(SIGSEGV\). The old detector is still running"):
            run.command("swap", service="detector", name="crashes", subject="ada")
        said, log = run.cli("status").stdout, (run.data.logs / "detector.log").read_text()
        for name, cause in CAUSES.items():
            assert cause in said and cause in log, name
        run.command("swap", service="detector", name="pan-tompkins", subject="hangs")
        wait_for(lambda: len(alarms(run, "detector")) == len(CAUSES) - 1, "a swap to end an alarm")
        assert run.status()["detector"]["restarts"] == 0
        run.interrupt()
        live = {subject: run.exported("--subject", subject) for subject in ("ada", *CAUSES)}
    beats = times(analysed("sim:sinus", tmp_path / "analysis", "--duration", 300))
    for subject, events in live.items():
        faults, found = [event for event in events if event["type"] == "fault"], times(events)
        assert [CAUSES[subject] in fault["error"] for fault in faults] == [True] * (subject != "ada")
        assert found[-1] > max([6, *(fault["t"] for fault in faults)]), subject
        assert list(matches(beats[beats < found[-1] + 0.2], found)) == [1] * len(found), subject
    assert "damaged" not in log


def test_a_bad_sound_silences_nobody(tmp_path):
    failures = {"crashes": "ctypes.string_at(0)", "hangs": "time.sleep(1000)"}
    for name, failure in failures.items():
        (tmp_path / f"{name}.py").write_text(SOUND.format(failure=failure))
    config = sources("ada", *failures) + "[plugins]\n" + "".join(f'{n} = "{n}:Fails"\n' for n in failures)

    with (
        osc_messages() as (address, heard),
        Instance(tmp_path, "--speed", 2, "--osc", address, config=config) as run,
    ):
        run.played(1)
        for name in failures:
            run.command("set", service="sound", changes={"design": name, "seed": 33}, subject=name)
        wait_for(lambda: set(failures) <= sounding(heard, 33), "the plug-ins' notes")
        (tmp_path / "now").touch()
        wait_for(lambda: len(alarms(run, "sonifier")) == 2, "both to fail", every=0.5)
        crash, hang = sorted(alarms(run, "sonifier"))
        assert "crashes:Fails crashed (SIGSEGV). A plain beep" in crash and "hangs:Fails hung" in hang
        heard.clear()
        wait_for(lambda: sounding(heard) == {"ada", *failures}, "everybody's sound")
        with pytest.raises(CardiobusError, match="SIGSEGV"):
            run.command("sound", name="crashes", subject="ada")

        (tmp_path / "crashes.py").write_text(SOUND.format(failure="pass"))
        run.command("set", service="sound", changes={"design": "crashes", "seed": 44}, subject="crashes")
        wait_for(lambda: sounding(heard, 44) == {"crashes"}, "the mended design")
        wait_for(lambda: alarms(run, "sonifier") == [hang], "its alarm to end", every=0.5)
        assert run.status()["sonifier"]["restarts"] == 0
        run.interrupt()


def test_an_outside_detector_and_a_declared_stage_equal_analyze_through_kills(tmp_path):
    shutil.copy(EXAMPLES / "tempo_stage.py", tmp_path)
    config = f"""
        [plugins]
        outside = {{ command = ["{sys.executable}", "{EXAMPLES / "outside_detector.py"}"] }}
        [detector]
        algorithm = "outside"
        [stages.tempo]
        algorithm = "tempo_stage:Tempo"
        settings = {{ intervals = 4 }}
        [stages.unused]
        algorithm = "tempo_stage:Tempo"
        channel = "ppg"
    """
    with socket.socket(type=socket.SOCK_DGRAM) as osc:
        osc.bind(("127.0.0.1", 0)), osc.settimeout(100)
        flags = ("--duration", 200, "--speed", 4, "--osc", f"127.0.0.1:{osc.getsockname()[1]}")
        with Instance(tmp_path, "sim:pvc", *flags, config=config) as run:
            assert {"tempo", "unused"} & set(run.ready()) == {"tempo"}
            tapped = json.loads(run.cli("tap", "tempo", "--count", 1).stdout)["events"][0]
            while (message := OscMessage(osc.recv(4096))).address != "/cardiobus/tempo":
                pass
            children = psutil.Process(run.pid("detector")).children(recursive=True)
            strike(run, ["detector", "tempo"], SIGKILL)
            wait_for(lambda: not any(map(is_alive, children)), "the plug-in to end with its stage")
            run.ready()
            run.command("speed", speed=0)
            run.finish()
            live = run.exported()
            run.cli("export", "--format", "csv", "--out", tmp_path / "all.csv")
    assert live == analysed(
        "sim:pvc", tmp_path / "out-dir", "--duration", 200, "--config", tmp_path / "config.toml"
    )
    tempos = [event for event in live if event["type"] == "tempo"]
    assert len(tempos) > 150 and tapped in tempos
    assert message.params[1:] in [pytest.approx([e["t"], e["bpm"], int(e["rising"])]) for e in tempos]
    assert (tmp_path / "all.annotations.csv").read_text().count('"tempo bpm=') == len(tempos)


def test_edited_code_is_loaded_anew_and_never_gets_the_old_state(tmp_path):
    def newest():
        return json.loads(run.cli("tap", "numbered", "--count", 1).stdout)["events"][0]

    (tmp_path / "numbered.py").write_text(NUMBERED.format(step=1))
    config = '[stages.numbered]\nalgorithm = "numbered:Numbered"\nchannel = "ecg"'
    with Instance(tmp_path, "sim:sinus", "--speed", 10, config=config) as run:
        run.played(50)
        assert newest()["count"] > 50
        (tmp_path / "numbered.py").write_text(NUMBERED.format(step=7))
        run.command("swap", service="numbered", name="default")
        assert newest()["step"] == 7
        (tmp_path / "numbered.py").write_text(NUMBERED.format(step=0))
        strike(run, ["numbered"], SIGKILL)
        run.ready()
        assert newest()["count"] == 0
        run.interrupt()
        events = [event for event in run.exported() if event["type"] == "numbered"]
    assert all(event["count"] % 7 == 0 for event in events if event["step"] == 7)
    assert np.array_equal(times(events, "numbered"), times(run.exported()))
