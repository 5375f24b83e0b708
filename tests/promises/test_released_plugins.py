"""A plug-in or a program written against a release keeps working. plugins-v1/ may never be changed."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from support import cardiobus
from support.live import Instance

FOLDER = Path(__file__).with_name("plugins-v1")
INSTALLED = {"PYTHONPATH": os.pathsep.join(filter(None, [str(FOLDER), os.environ.get("PYTHONPATH")]))}
STAGES = ("filter", "detector", "forecaster", "features", "classifier")
CONFIG = f"""
[[source]]
input = "released:chest,every=200"
duration = 12

[stages.count]
command = {json.dumps([sys.executable, str(FOLDER / "program.py")])}
reads = ["raw", "filtered", "beats"]
events = ["count"]
settings = {{ word = "given" }}
""" + "".join(f'[{stage}]\nalgorithm = "released"\n' for stage in STAGES)


def test_a_run_of_nothing_but_released_plugins(tmp_path):
    with Instance(tmp_path, config=CONFIG, env=INSTALLED) as run:
        run.finish()
        events = run.exported()

    def values(kind, key):
        return [event[key] for event in events if event["type"] == kind]

    beats = values("beat", "t")
    assert len(beats) >= 13 and not values("fault", "t")
    assert np.diff(beats) == pytest.approx(0.8)
    assert values("forecast", "next")[-1] - beats[-1] == pytest.approx(1.6)
    assert values("waves", "qrs_ms") == [77] * len(beats)
    assert "F" in values("beat_class", "label") and "N" not in values("beat_class", "label")
    assert min(values("depth", "mv")) == pytest.approx(-1, abs=0.03)
    (count,) = (event for event in events if event["type"] == "count")
    expected = {"rate": 250, "channel": "chest", "word": "given", "samples": 3000, "beats": len(beats)}
    assert {key: count[key] for key in expected} == expected


def test_a_released_sound_plays_its_note(tmp_path):
    out = tmp_path / "tone.wav"
    cardiobus(
        "sonify",
        "sim:sinus",
        "--duration",
        8,
        "--sound",
        "released",
        "--out",
        out,
        env=os.environ | INSTALLED,
    )
    audio, rate = soundfile.read(out, always_2d=True)
    strongest = np.abs(np.fft.rfft(audio[:, 0])).argmax() * rate / len(audio)
    assert strongest == pytest.approx(880, rel=0.01)
