"""Swaps and plug-ins in a running system."""

import signal
from contextlib import closing

import numpy as np
import pytest

from cardiobus import CardiobusError
from cardiobus.heart.simulator.patient import Patient
from cardiobus.runtime.control.process_calls import ProcessCalls
from support import ROOT, data, refusal, wait_for
from support.chaos import matches, strike, times
from support.live import Instance, analysed

SULKY = """
class Sulky:
    def __init__(self, rate):
        pass

    def push(self, samples):
        raise RuntimeError("not today")
"""


def test_fifty_swaps_lose_and_double_no_beat(tmp_path):
    record, names, places = data("mitdb/119.hea"), ["pan-tompkins", "default"], []
    with Instance(tmp_path, record, "--speed", 4) as run:
        run.played(10)
        for turn in range(50):
            places += run.command("swap", service="detector", name=names[turn % 2])
            if turn == 24:
                strike(run, ["detector"], signal.SIGKILL)
            run.played(places[-1]["t"] + 0.5)
        run.command("speed", speed=0)
        run.finish()
        live = run.exported()
    one, other = (times(analysed(record, tmp_path / name, "--detector", name)) for name in names)
    agreed = one[matches(one, other) == 1]
    assert len(agreed) > 1900 and set(matches(agreed, times(live))) == {1}
    assert np.all(matches(times(live), np.sort([*one, *other])) > 0)
    noted = [(e["sample"], e["changes"]["algorithm"]) for e in live if e["type"] == "swap"]
    assert noted == [(place["sample"], names[turn % 2]) for turn, place in enumerate(places)]
    for kind in ("forecast", "waves", "beat_class"):
        assert np.all(matches(agreed[5:], np.sort(times(live, kind))) == 1), kind


def test_every_stage_swaps_and_a_bad_newcomer_changes_nothing(tmp_path):
    (tmp_path / "sulky.py").write_text(SULKY)
    config = '[plugins]\nsulky = "sulky:Sulky"\nmine = "threshold_detector:ThresholdDetector"'
    sources = ("sim:pvc", "sim:sinus", "--speed", 4)
    with Instance(tmp_path, *sources, config=config, env={"PYTHONPATH": str(ROOT / "examples")}) as run:
        run.played(10)
        for service in ("filter", "forecaster", "classifier", "sound"):
            other = run.command("choices", service=service)[1]
            assert other in run.cli("swap", service, other).stdout
        with closing(ProcessCalls(run.data)) as calls:  # As just after a restart of the stage.
            unopened = {"unopened": Patient("sinus").signal}
            assert calls.call("detector", "try_settings", changes={}, signals=unopened) == ["unopened"]
        assert "not today" in refusal("swap", "detector", "sulky", "--data-dir", run.data.root)
        for name, complaint in (("sulky:Sulky", "Name it under"), ("best", "Choose one of")):
            with pytest.raises(CardiobusError, match=complaint):
                run.command("swap", service="detector", name=name)
        run.command("swap", service="detector", name="mine", subject="simulated-2")
        run.cli("set", "classifier", "tachy_bpm=120")
        (place,) = run.command("shadow", name="moving-average", subject="simulated")
        assert run.status()["detector"]["info"]["changes"] == {
            "simulated": {"shadow": "moving-average"},
            "simulated-2": {"algorithm": "mine"},
        }
        run.played(place["t"] + 5)
        run.command("stop", subject="simulated")
        assert "when it starts" in run.cli("swap", "detector", "window", "--subject", "simulated").stdout
        run.command("sound", name="calm", subject="simulated")
        run.command("start", subject="simulated")
        wanted = {"shadow": "moving-average", "algorithm": "window"}
        wait_for(lambda: run.status()["detector"]["info"]["changes"].get("simulated") == wanted, "the swap")
        wait_for(lambda: run.status()["sonifier"]["info"]["subjects"].get("simulated"), "the sound")
        assert run.status()["sonifier"]["info"]["subjects"]["simulated"]["design"] == "calm"
        run.interrupt()
        events = run.exported("--subject", "simulated-2")
    changed = [event["service"] for event in events if event["type"] in ("swap", "setting")]
    assert changed == ["filter", "forecaster", "classifier", "sound", "detector", "classifier"]
    assert np.all(np.abs(np.diff(times(events)) - 0.9) < 0.35) and times(events)[-1] > place["t"]
    assert len(times(events, "beat_class")) == len(times(events))
