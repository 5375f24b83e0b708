"""Nothing is lost when processes die. benchmarks/chaos.py is the long form."""

import signal

from cardiobus.runtime.service_table import STAGES
from support import data
from support.chaos import assert_whole, random_blows, strike
from support.live import Instance, analysed

KILL = signal.SIGKILL


def test_a_run_under_fire_ends_like_an_undisturbed_one(tmp_path):
    record = data("mitdb/203.hea")
    with Instance(tmp_path, record, "--speed", 5, config="[bus]\nhang_s = 3") as run:
        names = list(run.ready())
        sure = [(["source", "filter"], KILL), (["broker"], KILL), (["recorder", "classifier"], KILL)]
        sure += [(["detector", "forecaster", "features"], KILL), (["sonifier"], signal.SIGSTOP)]
        # A stop writes a checkpoint, so these come back from one however short the run has been.
        sure += [([name for name in names if name in STAGES], signal.SIGTERM), (["classifier"], KILL)]
        position = 0
        for victims, how in [*sure, *random_blows(names, 3, seed=1)]:
            position = run.played(position + 5)
            strike(run, victims, how)
        run.ready()
        run.command("speed", speed=0)
        run.finish()
    assert "sonifier hung" in run.output
    assert_whole(run, record, analysed(record, tmp_path / "analysis"))


def test_heart_sounds_survive_a_kill(tmp_path):
    record = data("circor/13918_TV.flac")
    with Instance(tmp_path, record, "--kind", "pcg") as run:
        run.played(4)
        strike(run, ["auscultation"], KILL)
        run.finish()
    expected = analysed(record, tmp_path / "analysis", "--kind", "pcg")
    sounds = [event for event in expected if event["type"] == "heart_sound"]
    assert len(sounds) > 20 and max(sound["decided"] - sound["t"] for sound in sounds) <= 3
    assert_whole(run, record, expected)
