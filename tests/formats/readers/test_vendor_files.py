import gzip
import json
import subprocess
import sys
import zipfile

import numpy as np
import pydicom
import pytest

from cardiobus import CardiobusError, read
from cardiobus.formats.opening import expand, open_signal
from cardiobus.formats.readers.common import contents
from support import data
from support import vendor_files as v
from support.files import assert_holds, ecg, saved

CASES = [(write, {}) for write in (*v.MARKED, *v.UNMARKED)] + [
    (v.labchart, {"timed": False}),
    (v.labchart, {"mark": ","}),
    (v.acqknowledge, {"timed": False}),
    (v.acqknowledge, {"separator": ",", "counts": "3000 samples"}),
    (v.acqknowledge, {"counts": ""}),
    (v.bids, {"inherited": True}),
    (v.brainvision, {"coding": "IEEE_FLOAT_32", "orientation": "VECTORIZED"}),
    (v.brainvision, {"coding": "ASCII"}),
    (v.brainvision, {"coding": "ASCII", "orientation": "VECTORIZED"}),
    (v.biopac, {"compressed": True}),
    (v.hl7_aecg, {"encoding": "utf-16"}),
    (v.workbook, {"clock": True}),
]


def markers(record):
    return [(round(event.t, 3), event.text) for event in record.events if event.type == "marker"]


@pytest.mark.parametrize("write, options", CASES, ids=[f"{w.__name__}{o or ''}" for w, o in CASES])
def test_each_format_gives_the_same_millivolts_and_marker_from_any_sample(tmp_path, write, options):
    record = read(path := write(tmp_path, **options))
    assert_holds(record, ecg(), 250, 3e-4)
    assert record.channels[0].unit == "mV"
    assert markers(record) == [(3.0, "go")] * (write in v.MARKED)
    later = np.concatenate([chunk.samples for chunk in open_signal(path).chunks(700, 1233)])
    np.testing.assert_array_equal(later, record.samples[1233:])


@pytest.mark.parametrize("timed", [True, False])
def test_labchart_s_blocks_are_parted_by_a_gap_and_one_of_another_rate_is_left_out(tmp_path, timed):
    path = v.labchart(tmp_path, timed, blocks=2)
    record = read(path)
    assert_holds(record, np.r_[ecg(), np.full(250, np.nan), ecg()], 250)
    assert markers(record) == [(3.0, "go"), (16.0, "go")]
    path.write_bytes(b"\t0.002 s".join(path.read_bytes().rsplit(b"\t0.004 s", 1)))
    assert_holds(read(path), ecg(), 250)
    assert "another Interval" in open_signal(path).notes[-1]


def test_several_withings_recordings_come_oldest_first_with_their_dates(tmp_path):
    dates = ["2022-05-04T09:00:00+02:00", "2022-05-03T10:30:30+02:00"]
    record = read(v.withings(tmp_path, dates))
    assert_holds(record, np.r_[ecg(), np.full(500, np.nan), ecg()], 250)
    assert markers(record) == [(0.0, dates[1]), (14.0, dates[0])]


PACKETS = v.movesense_packets()
ROWS = [{"t": f"2024-01-31T10:00:{i / 250:06.3f}Z", "ecg_mV": value} for i, value in enumerate(ecg())]
NESTED = {
    "app": [json.dumps({"data": [{"ecg": packet} for packet in PACKETS]}, indent=1)],
    "lines": [json.dumps({"Body": packet, "Uri": "1/Meas/ECG/250"}) for packet in PACKETS]
    + ['{"Body": {"Sa'],
    "one list": [json.dumps([{"reading": {"sampleRate": 250, "samples": ecg().tolist()}, "rr": [800, 810]}])],
    "rows": [json.dumps(ROWS)],
    "pairs": [json.dumps([[i / 250, value] for i, value in enumerate(ecg())])],
    "cells": ["time (ms);ecg", *(f"{40 * i};{row}" for i, row in enumerate(ecg().reshape(-1, 10).tolist()))],
}


@pytest.mark.parametrize("shape", NESTED)
def test_nested_records_of_any_shape(tmp_path, shape):
    assert_holds(read(saved(tmp_path, NESTED[shape])), ecg(), 250, 3e-4)


def test_a_lost_movesense_packet_is_a_gap(tmp_path):
    path = saved(tmp_path, [json.dumps({"ECG": PACKETS[:100] + PACKETS[101:]})])
    assert_holds(read(path), np.where(np.arange(3000) // 15 == 100, np.nan, ecg()), 250, 3e-4)


MILLISECONDS = np.rint(1000 * v.RR).astype(int).tolist()


@pytest.mark.parametrize(
    "lines",
    [
        ["    HeartRate    25.01.2516.42.591", "Average,RRData", *(f"70.5,{rr}" for rr in MILLISECONDS)],
        [json.dumps({"data": [{"heartRate": {"average": 70.5, "rrData": [rr]}} for rr in MILLISECONDS]})],
        [json.dumps({"name": "rest", "rrIntervals": MILLISECONDS})],
        ["hr,rr", *(f"70,{a} {b}" for a, b in np.reshape(MILLISECONDS, (-1, 2)))],
        ["n,RR (ms)", "0,[]", *(f'1,"{row}"' for row in np.reshape(MILLISECONDS, (-1, 3)).tolist())],
        None,
    ],
)
def test_intervals_from_movesense_and_from_a_watch(tmp_path, lines):
    record = read(saved(tmp_path, lines) if lines else v.fit(tmp_path))
    np.testing.assert_allclose([(event.t, event.rr) for event in record.events], np.c_[np.cumsum(v.RR), v.RR])


@pytest.mark.parametrize(
    ("lines", "expected", "note"),
    [
        (["Rest", "", " Onset ; Trial_Type", "1,0; go ", "n/a;lost"], [(3.0, "go")], "left out: 1"),
        (["duration,onset,value", "0,1.0,go"], [(3.0, "go")], "BIDS"),
        (["time\ttrial_type", "1.0\tgo"], [], "no column onset"),
    ],
)
def test_bids_events_are_read_as_a_spreadsheet_saves_them_or_noted(tmp_path, lines, expected, note):
    path = v.bids(tmp_path)
    saved(path.parent, lines, "sub-01_task-rest_events.tsv")
    assert markers(read(path)) == expected and note in open_signal(path).notes[-1]
    assert expand(str(path.parent)) == [str(path)]


def bids_with(folder, row, line):
    """The samples and notes of a BIDS file with one more line, before this row."""
    path = v.bids(folder)
    lines = gzip.decompress(path.read_bytes()).decode().splitlines(keepends=True)
    path.write_bytes(gzip.compress("".join([*lines[:row], f"{line}\n", *lines[row:]]).encode()))
    return read(path).samples[:, 0], " ".join(open_signal(path).notes)


@pytest.mark.parametrize("row", [0, 100])
@pytest.mark.parametrize(("line", "lost"), [("0.#5\t1?2x", [np.nan]), ("overrun\toverrun", [])])
def test_a_damaged_bids_row_is_noted_even_if_it_is_the_first(tmp_path, row, line, lost):
    samples, notes = bids_with(tmp_path, row, line)
    np.testing.assert_allclose(samples, np.insert(ecg(), row, lost), atol=3e-4)
    assert f"text in place of a number: 1, first line {row + 1}:" in notes


def test_a_header_that_repeats_a_bids_sidecar_is_no_damage(tmp_path):
    samples, notes = bids_with(tmp_path, 0, "respiratory\tcardiac")
    np.testing.assert_allclose(samples, ecg(), atol=3e-4)
    assert "in place of a number" not in notes


def test_a_bids_sidecar_without_a_usable_rate_names_the_key(tmp_path):
    path = v.bids(tmp_path)
    (sidecar,) = path.parent.glob("*.json")
    sidecar.write_text(sidecar.read_text().replace("250", '"n/a"'))
    with pytest.raises(CardiobusError, match="SamplingFrequency in its sidecar is not a number"):
        read(path)


def test_a_pause_of_the_watch_is_a_gap(tmp_path):
    ends = np.array([event.t for event in read(v.fit(tmp_path, pause_s=4)).events])
    np.testing.assert_allclose(ends, np.cumsum(v.RR) + 4 * (np.arange(60) >= 30), atol=1)


def test_a_pause_between_brainvision_s_segments_is_a_gap(tmp_path):
    record = read(v.brainvision(tmp_path, marks=["New Segment,,501,1,0,20240131100007000000"]))
    assert_holds(record, np.insert(ecg(), 500, np.full(1250, np.nan)), 250)
    assert markers(record) == [(8.0, "go")]


def test_a_real_dicom_reads_as_pydicom_does():
    path = pydicom.data.get_testdata_file("waveform_ecg.dcm", download=False)
    record = read(path, "aVF")
    assert_holds(record, pydicom.dcmread(path).waveform_array(0)[:, 5] / 1000, 1000)
    assert len(read(path).channels) == 12 and not record.events


def test_a_real_biopac_file_has_its_markers_on_the_peaks_that_they_name():
    record = read(data("cases/biopac.acq"), "EDA - GSR100C")
    peak = next(event.t for event in record.events if event.text == "EDA Peak")
    assert record.samples[:30_000, 0].argmax() / record.rate == pytest.approx(peak, abs=0.5)


def test_a_voice_memo_is_heart_sounds_and_without_pyav_says_how_to_get_it(tmp_path, monkeypatch):
    sound = read("sim:pcg,rate=8000").samples[:40_000, 0]
    record = read(path := v.m4a(tmp_path, sound, 8000))
    assert (record.signal.kind, record.rate) == ("pcg", 8000)
    assert np.corrcoef(record.samples[:40_000, 0], sound)[0, 1] > 0.95
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(CardiobusError, match="pip install av"):
        read(path)


def test_one_of_several_signals_in_a_zip_is_named_like_a_file_in_a_folder(tmp_path):
    path = v.zipped(tmp_path, v.ishne(tmp_path).rename(tmp_path / "a.ecg"), v.ishne(tmp_path))
    with pytest.raises(CardiobusError, match="2 files.*all.zip/NAME: 'study/a.ecg', 'study/day.ecg'"):
        read(path)
    assert_holds(read(path / "study/day.ecg"), ecg(), 250)


def test_a_zip_writes_nothing_outside_its_own_folder_and_leaves_nothing(tmp_path, monkeypatch):
    (scratch := tmp_path / "a" / "scratch").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(v.ishne(tmp_path), "../../out.ecg")
    assert_holds(read(tmp_path / "a.zip" / "../../out.ecg"), ecg(), 250)
    assert not list((tmp_path / "a").rglob("*.ecg"))


def test_what_expands_beyond_reason_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "ALWAYS_UNPACKED", 1 << 16)
    flat = saved(tmp_path, ["0.0"] * 100_000)
    (tmp_path / "a.gz").write_bytes(gzip.compress(flat.read_bytes()))
    for path in (tmp_path / "a.gz", v.zipped(tmp_path, flat)):
        with pytest.raises(CardiobusError, match="more than 100 times its size"):
            read(path, rate=250)


def sparse_workbook(folder):
    import xlsxwriter

    with xlsxwriter.Workbook(folder / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1), sheet.write("XFD100000", 1)
    return folder / "a.xlsx"


def deflated_dicom(folder):
    import pydicom

    dataset = pydicom.dcmread(path := v.dicom(folder))
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.DeflatedExplicitVRLittleEndian
    dataset.save_as(path)
    return path


def without(write, suffix):
    def written(folder):
        path = write(folder)
        next(folder.rglob(f"*{suffix}")).unlink()
        return path

    return written


@pytest.mark.parametrize(
    "write, cause",
    [
        (sparse_workbook, "more than 2 GB"),
        (
            lambda folder: v.zipped(folder, v.zipped(folder).rename(folder / "inner.zip")),
            "archive in an archive",
        ),
        (lambda folder: saved(folder, ['<!DOCTYPE a [<!ENTITY b "c">]><AnnotatedECG/>']), "defines entities"),
        (lambda folder: saved(folder, ['<?xml version="1.0"?><RestingECG/>']), "XML, but no HL7 aECG"),
        (
            lambda folder: saved(folder, ['{"heartRate": [70, 71, 72]}']),
            "no ECG or RR intervals, but heartRate",
        ),
        (lambda folder: saved(folder, ['{"ecg": [1, 2,']), "JSON breaks off"),
        (lambda folder: v.fit(folder, []), "no RR intervals.*Log HRV"),
        (lambda folder: pydicom.data.get_testdata_file("CT_small.dcm", download=False), "picture"),
        (without(v.bids, ".json"), "sidecar is missing"),
        (deflated_dicom, "it is deflated"),
        (without(v.brainvision, ".eeg"), "night.eeg, are missing"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, write, cause):
    with pytest.raises(CardiobusError, match=cause):
        read(write(tmp_path))


def test_a_folder_gives_each_recording_once_and_no_other_json_or_xml(tmp_path):
    wanted = [write(tmp_path) for write in (v.brainvision, v.movesense, v.hl7_aecg, v.workbook)]
    saved(tmp_path, ['{"beats": 3}'], "summary.json"), saved(tmp_path, ["<?xml ?><a/>"], "layout.xml")
    assert expand(str(tmp_path)) == sorted(map(str, wanted))
    assert expand(str(v.bids(tmp_path).parent))[-1].endswith("physio.tsv.gz")


def test_a_library_is_loaded_only_for_its_own_format(tmp_path):
    files = [str(write(tmp_path)) for write in (v.zipped, v.labchart, v.movesense, v.ishne, v.hl7_aecg)]
    script = f"import sys, cardiobus; list(map(cardiobus.read, {files})); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-P", "-c", script], text=True).split())
    heavy = {"pydicom", "bioread", "fitdecode", "arro3", "av", "python_calamine", "scipy", "pandas"}
    assert "numpy" in loaded and not heavy & loaded
