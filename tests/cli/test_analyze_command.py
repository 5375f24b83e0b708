import json

import pytest

from cardiobus import CardiobusError, analyze
from cardiobus.offline import analysis_input
from cardiobus.offline.batch import folder_names
from support import cardiobus, refusal
from support.files import ecg, saved

LINES = ["time,ecg", *(f"{i / 250:.3f},{value}" for i, value in enumerate(ecg(250, 30)))]


def test_many_files_side_by_side_with_a_bad_one_and_one_stem_twice(tmp_path):
    files = [saved(tmp_path, ["rr", *[rr] * 40], name) for rr, name in (("800", "a.csv"), ("1000", "a.txt"))]
    bad = saved(tmp_path, ["nothing here"], "bad.csv")
    done = cardiobus("analyze", bad, *files, "--out", tmp_path / "out", "--jobs", 2, check=False)
    assert done.returncode == 1
    assert [line for line in done.stderr.splitlines() if "bad.csv" in line] == done.stderr.splitlines() != []
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["a", "a-2"]
    for name, bpm in (("a", 75), ("a-2", 60)):
        assert json.loads((tmp_path / "out" / name / "summary.json").read_text())["mean_hr_bpm"] == bpm
        assert "<html" in (tmp_path / "out" / name / "report.html").read_text()


def test_no_two_inputs_share_a_folder():
    names = folder_names(["x/a.csv", "y/A.edf", "a-2.csv", "a.txt", "sim:af,seed=2", "...csv"])
    assert names == ["a", "A-3", "a-2", "a-4", "sim-af-seed-2", "unnamed"]


def test_a_wrong_setting_is_refused_before_any_file(tmp_path):
    assert "no stage named 'judge'" in refusal("analyze", "none.csv", "--out", tmp_path, "--set", "judge.a=1")
    with pytest.raises(CardiobusError, match="no detector named 'best'"):
        analyze(saved(tmp_path, LINES), detector="best")


def test_what_is_written_is_what_is_returned_for_any_size_of_step(tmp_path, monkeypatch):
    path = saved(tmp_path, LINES)
    in_memory = analyze(path)
    monkeypatch.setattr(analysis_input, "STEP_S", 0.7)
    on_disk = analyze(path, tmp_path, report=False)
    assert on_disk.events == in_memory.events
    assert on_disk.table("beats").equals(in_memory.table("beats"))
    assert json.loads((tmp_path / "signal" / "summary.json").read_text()) == in_memory.summary
    assert in_memory.summary["beats"] == len(in_memory.of("beat")) > 25
    assert sorted(path.name for path in on_disk.folder.iterdir()) == [
        "beats.csv",
        "events.jsonl",
        "summary.json",
    ]


def test_a_jump_in_time_is_a_gap_that_no_interval_spans(tmp_path):
    found = analyze(saved(tmp_path, LINES[:2501] + LINES[3751:]))
    assert [(gap.t, gap.end) for gap in found.of("gap")] == [pytest.approx((10, 15), abs=0.01)]
    assert max(beat.rr or 0 for beat in found.of("beat")) < 1.5


def test_a_flat_line_has_no_heart_rate(tmp_path):
    summary = analyze(saved(tmp_path, ["0.5"] * 5000), rate=250).summary
    assert (summary["beats"], summary["mean_hr_bpm"], summary["status"]) == (0, None, "no usable signal")


def test_settings_reach_their_stage(tmp_path):
    path = saved(tmp_path, LINES)
    usual, changed = analyze(path), analyze(path, settings={"forecaster": {"algorithm": "average"}})
    assert changed.of("beat") == usual.of("beat")
    assert changed.of("forecast") != usual.of("forecast")


def test_ectopic_beats_are_counted_though_they_make_no_episode(tmp_path):
    said = cardiobus("analyze", "sim:pvc", "--out", tmp_path).stdout
    count = json.loads((tmp_path / "sim-pvc" / "summary.json").read_text())["classes"]["V"]
    assert count > 10 and f"{count} ventricular beats, no episode" in said
