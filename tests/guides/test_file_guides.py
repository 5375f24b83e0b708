"""The guides that work on files, block by block as a reader would."""

import json
import re
import subprocess
import sys

import numpy as np
import pandas
import pytest
import soundfile

from support.guides import blocks, environment


def follow(folder, block, program=("bash", "-ec")):
    done = subprocess.run(
        [*program, block], cwd=folder, env=environment(folder), capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def levels(path, seconds):
    """The root mean square of each stretch of so many seconds."""
    sound, rate = soundfile.read(path)
    size = round(seconds * rate)
    return np.sqrt((sound[: len(sound) // size * size, 0] ** 2).reshape(-1, size).mean(axis=1))


def episodes(folder):
    assert "Atrial fibrillation at" in (folder / "report.html").read_text()
    return json.loads((folder / "summary.json").read_text())["episodes"]


def test_a_student_hears_shadows_in_af_and_few_in_sinus_rhythm(tmp_path):
    follow(tmp_path, "".join(blocks("student")))
    sinus, af = (np.mean(levels(tmp_path / name, 0.01) > 0.005) for name in ("sinus.wav", "af.wav"))
    assert af > 1.5 * sinus > 0
    assert [episode["label"] for episode in episodes(tmp_path / "results" / "sim-af")] == ["af"]


def test_a_clinician_hears_the_af_where_the_report_puts_it(tmp_path):
    follow(tmp_path, "".join(blocks("clinician")))
    minutes = levels(tmp_path / "scan.flac", 1)
    assert len(minutes) == 6 and minutes[2:4].min() > 2 * minutes[[0, 1, 5]].max()
    assert soundfile.info(tmp_path / "there.wav").duration == 20
    (af,) = episodes(tmp_path / "results" / "night")
    assert af["label"] == "af" and (af["t"], af["end"]) == pytest.approx((120, 240), abs=20)


def test_an_engineer_finds_the_faults_of_the_recorder(tmp_path):
    make, verify = blocks("engineer")
    (record,) = blocks("engineer", "python")
    follow(tmp_path, make)
    follow(tmp_path, record, (sys.executable, "-c"))
    said = follow(tmp_path, verify)
    (track,) = json.loads((tmp_path / "test.beats.json").read_text())["tracks"]
    assert float(re.search(r"Delay (\S+) s", said)[1]) == pytest.approx(4, abs=0.001)
    assert float(re.search(r"(\S+) per mV, inverted", said)[1]) == pytest.approx(0.9, abs=0.005)
    assert f"{len(track['beats_s'])}, 0 missed, 0 extra" in said
    assert "<svg" in (tmp_path / "capture.overlay.svg").read_text()


def test_two_subjects_with_rest_and_task_become_one_table(tmp_path):
    (tmp_path / "make.py").write_text(*blocks("conditions", "python"))
    follow(tmp_path, "".join(blocks("conditions")))
    table, checked = (pandas.read_csv(tmp_path / name) for name in ("hrv.csv", "checked.csv"))
    assert (table.subject + " " + table.epoch).tolist() == ["ada rest", "ada task", "ben rest", "ben task"]
    rest, task = (table[table.epoch == epoch] for epoch in ("rest", "task"))
    assert task.mean_hr_bpm.min() > rest.mean_hr_bpm.max() + 20 and table.lf_hf.notna().all()
    pandas.testing.assert_frame_equal(table.drop(columns="source"), checked.drop(columns="source"))
