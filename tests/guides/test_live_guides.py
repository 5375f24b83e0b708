"""The guides that run live, block by block as a reader would."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from cardiobus import CardiobusError
from cardiobus.runtime.control import Control
from cardiobus.runtime.data_dir import DataDir
from support import wait_for
from support.guides import blocks, environment
from support.live import POLL_S, read_events
from support.lsl import run_on_loopback

PATIENCE_S = 300


class Reader:
    """Someone with an empty folder and as many terminals as a guide asks for."""

    def __init__(self, folder):
        self.folder = folder

    def save(self, guide, language, *names):
        for name, text in zip(names, blocks(guide, language), strict=True):
            (self.folder / name).write_text(text)

    @contextmanager
    def terminal(self, block, **options):
        """Whatever the block starts ends with the `with`."""
        shell = ["bash", "-ec", block]
        with subprocess.Popen(
            shell, cwd=self.folder, env=environment(self.folder), text=True, process_group=0, **options
        ) as process:
            try:
                yield process
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)

    def enter(self, block):
        with self.terminal(block, stdout=subprocess.PIPE) as process:
            output, _ = process.communicate(timeout=PATIENCE_S)
        assert process.returncode == 0, block
        return output

    def perform(self, data, command, **arguments):
        with Control(DataDir.at(self.folder / data), "test") as control:
            return control.perform(command, arguments)

    def until(self, data, condition, what):
        """The status by process name, once all processes run and it meets the condition."""

        def met():
            with suppress(CardiobusError):
                rows = {row["name"]: row for row in self.perform(data, "status")}
                return all(row["state"] == "running" for row in rows.values()) and condition(rows) and rows

        return wait_for(met, what, timeout=PATIENCE_S, every=4 * POLL_S)


def seconds_played(rows):
    return min(
        (row["info"].get("time_s", 0) for row in rows.values() if row["service"] == "source"), default=0
    )


def of(kind, events):
    return [event for event in events if event["type"] == kind]


def test_the_researchers_guide(tmp_path):
    reader = Reader(tmp_path)
    reader.save("researcher", "python", "level.py", "record.py", "follow.py")
    reader.save("researcher", "toml", "study.toml")
    evaluate, run, shadow, follow = blocks("researcher")

    scores = json.loads(reader.enter(f"{evaluate.strip()} --json"))["total"]
    default, level = (score["f1"] for score in scores)
    assert 70 < level < 99 < default

    with reader.terminal(f"{run.strip()} --mute --port 0") as running:
        reader.until("data", seconds_played, "the record to play")
        _, *frames = reader.enter(shadow).splitlines()
        assert [json.loads(frame)["events"][0]["type"] for frame in frames] == ["disagreement"] * 2
        with reader.terminal(follow, stdout=subprocess.PIPE) as following:
            reader.until("data", lambda rows: "'algorithm': 'level'" in str(rows["detector"]), "the swap")
            reader.perform("data", "speed", speed=0)
            printed, _ = following.communicate(timeout=PATIENCE_S)
        assert following.returncode == 0
        assert running.wait(PATIENCE_S) == 0

    reader.enter("cardiobus export --format events --out events.jsonl")
    recorded = [round(beat["t"], 3) for beat in of("beat", read_events(tmp_path / "events.jsonl"))]
    assert len(recorded) > 100
    assert [float(line.split()[1]) for line in printed.splitlines()] == recorded


def test_the_lab_guide(tmp_path):
    """It gets a network of its own, since LSL searches any there is and the guide names its ports."""
    run_on_loopback([sys.executable, "-P", __file__, tmp_path], tmp_path, check=True)


def run_the_lab(folder):
    reader = Reader(folder)
    reader.save("lab", "python", "amplifier.py")
    reader.save("lab", "toml", "lab.toml")
    stand_ins, keys, bench, desk, steer, kill, afterwards = blocks("lab")

    with ExitStack() as terminals:
        terminals.enter_context(reader.terminal(stand_ins))
        reader.enter(keys)
        nodes = [terminals.enter_context(reader.terminal(run)) for run in (bench, f"{desk.strip()} --mute")]
        before = reader.until("desk", lambda rows: seconds_played(rows) > 2, "four signals")
        assert (before["detector"]["node"], before["recorder"]["node"]) == ("bench", "desk")
        assert reader.enter(steer).count("marked at") == 4
        reader.enter(kill)
        back = reader.until("desk", lambda rows: rows["detector"]["restarts"], "the detector's return")
        later = max(seconds_played(back) + 2, 8)
        reader.until("desk", lambda rows: seconds_played(rows) > later, "more signal")
        swapped = reader.until("desk", lambda rows: rows["detector"]["info"].get("changes"), "the swap")
        assert swapped["detector"]["info"]["changes"] == {"ben": {"algorithm": "pan-tompkins"}}
        reader.enter(afterwards)
        nodes[0].send_signal(signal.SIGINT)
        assert [node.wait(PATIENCE_S) for node in nodes] == [0, 0]

    lists = sorted((folder / "kubios").iterdir())
    assert len(lists) == 4
    for path in lists:
        assert 400 < np.median(np.loadtxt(path)) < 1100, path

    events = read_events(folder / "ben.jsonl")
    assert [marker["text"] for marker in of("marker", events)] == ["stands up"]
    assert [swap["error"] for swap in of("swap", events)] == [None]
    # On a busy machine the emulator itself falls behind, which is a gap; the beats around one have no `rr`.
    pairs = [(a["t"], b["t"], b["rr"]) for a, b in pairwise(of("beat", events)) if b["rr"]]
    assert pairs
    for first, second, rr in pairs:
        assert second - first == pytest.approx(rr, abs=0.002)
        assert 0.3 < rr < 1.4


if __name__ == "__main__":
    run_the_lab(Path(sys.argv[1]))
