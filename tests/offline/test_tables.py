import json

import matplotlib
import numpy as np
import pandas
import pytest

from cardiobus import CardiobusError, analyze, read
from cardiobus.heart.events import Marker
from cardiobus.heart.hrv.epochs import fixed_epochs, marker_epochs
from support import ROOT, cardiobus, refusal
from support.files import saved

matplotlib.use("agg")
PROMISED = "source epoch start_s end_s mean_hr_bpm sdnn_ms rmssd_ms lf_ms2 hf_ms2 lf_hf sampen dfa_alpha1"


@pytest.fixture(scope="module")
def record():
    return read("sim:pvc")


def test_an_array_a_record_and_a_path_give_the_same_beats(record, tmp_path):
    from_path = analyze("sim:pvc", tmp_path, report=False, duration=30)
    table = from_path.table("beats")
    assert set(table["class"]) == {"N", "V"} and len(table) == from_path.summary["beats"]
    for given, options in ((record, {}), (record.samples[:, 0].tolist(), {"rate": record.rate})):
        pandas.testing.assert_frame_equal(analyze(given, duration=30, **options).table("beats"), table)
    written = pandas.read_csv(from_path.folder / "beats.csv")
    pandas.testing.assert_frame_equal(written, table, check_dtype=False, atol=0.006)
    normal = table[table["class"] == "N"]
    peaks = record.samples[np.round(normal.time_s * record.rate).astype(int), 0]
    assert normal.r_amplitude.median() == pytest.approx(np.median(peaks), rel=0.15)
    assert (normal.qrs_off_s - normal.qrs_on_s).median() == pytest.approx(
        normal.qrs_ms.median() / 1000, abs=0.002
    )
    assert from_path.table("hrv").rmssd_ms[0] == pytest.approx(
        from_path.summary["hrv"]["normal"]["rmssd_ms"], abs=0.01
    )


def test_a_stretch_keeps_the_times_of_the_whole(record):
    part = analyze(record, start=20, duration=15)
    times = part.table("beats").time_s
    assert (part.summary["start_s"], part.summary["duration_s"]) == (
        20,
        15,
    ) and 20 <= times.min() < 22 < 33 < times.max()
    assert part.plot().axes[0].get_xlim() == (20, 35)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: analyze(np.zeros(500)), "needs its sampling rate"),
        (lambda: analyze({"a": 1}, rate=250), "holds no signal"),
        (lambda: analyze(np.zeros(500), rate=250, start=3), "ends at 2 s"),
        (lambda: analyze(np.zeros(500), rate=250, channel="II"), "no channel 'II'"),
        (lambda: analyze([800] * 20, kind="rr").table("beat"), "beats, episodes, hrv"),
        (lambda: analyze([800] * 20, kind="rr").of("beats"), "no event 'beats'"),
        (lambda: analyze([800] * 20, kind="rr").table("hrv", by="marker"), "whole, markers"),
    ],
)
def test_a_slip_raises_and_names_the_cure(call, cause):
    with pytest.raises(CardiobusError, match=cause):
        call()


def test_no_signal_has_a_row_but_no_figures():
    (row,) = analyze(np.zeros(5000), rate=250).table("hrv").to_dict("records")
    assert row["status"] == "no usable signal" and np.isnan([row["mean_hr_bpm"], row["rmssd_ms"]]).all()


def test_epochs():
    assert [each.end for each in fixed_epochs(0, 605, 300)] == [300, 600]
    assert [each.end for each in fixed_epochs(10, 609.4, 300)] == [310, 609.4]
    marks = [
        Marker(t=t, decided=t, text=text) for t, text in ((9, "task"), (2, "rest"), (2, "seated"), (30, "x"))
    ]
    assert marker_epochs(0, 20, marks) == [("rest; seated", 2, 9), ("task", 9, 20)]


def test_the_command_gives_a_row_for_each_file_and_epoch_and_goes_on_past_a_bad_one(tmp_path):
    rr = np.round(
        1000 + 30 * np.sin(np.arange(600) * 2 * np.pi / 4.3) + np.random.default_rng(0).normal(0, 5, 600)
    )
    saved(tmp_path, ["rr", *map(str, rr)], "ada.txt")
    saved(tmp_path, ["rr", *map(str, rr[:299])], "bo.txt")
    saved(tmp_path, ["nothing here"], "bad.csv")
    saved(tmp_path, ["source,subject,epoch"], "hrv.csv")
    done = cardiobus("hrv", tmp_path, "--by", 300, "--out", tmp_path / "hrv.csv", "--jobs", 1, check=False)
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1 and "3 rows from 2 of 3" in done.stdout
    table = pandas.read_csv(tmp_path / "hrv.csv")
    assert table[["source", "epoch", "start_s"]].values.tolist() == [
        ["ada.txt", 1, 0],
        ["ada.txt", 2, 300],
        ["bo.txt", 1, 0],
    ]
    assert set(PROMISED.split()) < set(table)
    needs_other_sensors = ["breathing_from", "breaths_per_minute", "rsa_ms", "pulse_arrival_ms"]
    assert table[needs_other_sensors].isna().all().all()
    assert table.drop(columns=needs_other_sensors).notna().all().all()
    assert table.hf_ms2.tolist() == pytest.approx([30**2 / 2] * 3, rel=0.1)
    assert "would be lost" in refusal("hrv", tmp_path, "--out", tmp_path / "bo.txt")


def test_the_example_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells, names = json.loads((ROOT / "examples" / "analysis.ipynb").read_text())["cells"], {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        exec("".join(cell["source"]), names)
    assert len(names["by_minute"]) == 5 and names["figure"].axes[0].lines
    assert len(pandas.read_csv("beats.csv")) == names["found"].summary["beats"] > 300


def test_the_command_warns_of_rows_in_af(tmp_path):
    done = cardiobus("hrv", "sim:af", "sim:sinus", "--by", 60, "--out", tmp_path / "hrv.csv", "--jobs", 1)
    assert done.stdout.count("AF or flutter") == 1 and "in 2 of 2 rows" in done.stdout
