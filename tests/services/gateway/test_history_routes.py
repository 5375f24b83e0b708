"""Recordings over HTTP: upload, views, sound, notes and exports."""

import csv
import io
import struct
import zipfile
from urllib.parse import quote

import numpy as np
import pytest
import soundfile

from support import recordings as made
from support import vendor_files
from support.gateway import Served, multipart
from support.recordings import NASTY, RR, record


@pytest.fixture
def served(tmp_path):
    with Served(tmp_path) as served:
        served.file = record(served.data.recordings)
        served.path = f"/api/recordings/{served.file.stem}"
        yield served


def test_views_hold_what_was_recorded(served):
    (entry,) = served.get("/api/recordings")
    details = served.get(served.path)
    assert entry == details["recording"] and entry["subject"] == details["markers"][0]["text"] == NASTY
    assert [(each["label"], each["t"], each["end"]) for each in details["episodes"]] == [("af", 5, 15)]
    view = served.get(f"{served.path}/view?start=19&end=21&columns=500")
    assert np.allclose(
        np.array(view["low"], float).T, made.samples(19 * 250, 21 * 250), atol=1e-6, equal_nan=True
    )
    assert served.get(f"{served.path}/trend")[0]["hr_bpm"] == pytest.approx(60 / RR)


def test_a_recording_s_source_is_shown_without_the_server_s_folders(tmp_path):
    with Served(tmp_path) as served:
        record(served.data.recordings, 2, source="/home/someone/study/7.edf")
        assert served.get("/api/recordings")[0]["source"] == "7.edf"


@pytest.mark.parametrize("speed", [0.5, 4])
def test_the_sound_keeps_the_rhythm_at_any_speed(served, speed):
    answer = served.request("GET", f"{served.path}/sound?start=0&duration=4&speed={speed}&sound=beep")
    audio, rate = soundfile.read(io.BytesIO(answer.body))
    assert len(audio) == 4 / speed * rate
    loud = np.flatnonzero(np.abs(audio[:, 0]) > 0.01) / rate
    onsets = loud[np.diff(loud, prepend=-1) > 0.02]
    assert onsets == pytest.approx((np.arange(5) + 0.5) * RR / speed, abs=0.005)


def test_downloads_name_the_sensor_where_a_subject_has_several(served):
    chest, _ = (
        record(served.data.recordings, 4, subject="ada", stream=s, sensor=s) for s in ("chest", "hand")
    )

    def download(recording, what):
        return served.request("GET", f"/api/recordings/{recording.stem}/{what}")

    for recording, what, ending in [
        (chest, "sound?duration=1", "_chest.wav"),
        (chest, "export?format=mcap", ".mcap"),
        (served.file, "export?format=mcap", ".mcap"),
        (served.file, "sound?duration=1", ".wav"),
        (chest, "export?format=csv", "_chest.zip"),
    ]:
        answer = download(recording, what)
        assert answer.headers["Content-Disposition"] == f'attachment; filename="{recording.stem}{ending}"'
    assert f"{chest.stem}_chest.csv" in zipfile.ZipFile(io.BytesIO(answer.body)).namelist()
    assert answer.headers["Server"] == "cardiobus"


def test_a_subject_s_name_stays_text_in_downloads(served):
    def download(what):
        answer = served.request("GET", f"{served.path}/{what}")
        assert answer.status == 200 and not set("<>'/") & set(answer.headers.get("Content-Disposition", ""))
        return answer

    report = download("report")
    assert b"<b>" not in report.body and b"&lt;b&gt;=1+1" in report.body
    assert report.headers["Content-Security-Policy"].startswith("default-src 'none'")
    tables = zipfile.ZipFile(io.BytesIO(download("export?format=csv&start=2&duration=5").body))
    assert all("/" not in name and name.startswith(served.file.stem) for name in tables.namelist())
    cells = [
        c
        for name in tables.namelist()
        for row in csv.reader(tables.read(name).decode().splitlines())
        for c in row
    ]
    assert any(NASTY in cell for cell in cells) and not any(cell.startswith("=") for cell in cells)
    assert download("export?format=mcap").body == served.file.read_bytes()


def test_an_upload_becomes_a_recording_and_a_bad_one_leaves_nothing(served):
    intervals = "time_s,rr_ms\n" + "".join(f"{0.75 * i},750\n" for i in range(1, 81))
    path = f"/api/recordings?subject={quote('--' + NASTY)}"
    answer = served.request("POST", path, **multipart({"../../walk.csv": intervals.encode()}))
    entry = answer.json
    assert (answer.status, entry["subject"], entry["source"], entry["mean_hr_bpm"]) == (
        201,
        f"--{NASTY}",
        "walk.csv",
        80,
    )

    refused = served.request("POST", path, **multipart({"cat.edf": b"\xff\xd8 no signal"}))
    assert (
        refused.status == 400
        and "cat.edf" in refused.json["error"]
        and "scratch" not in refused.json["error"]
    )
    for files in ({}, {"a.csv": b"1", "b.csv": b"2"}, {"..": b"1"}):
        assert served.request("POST", path, **multipart(files)).status == 400
    cut = multipart({"a.csv": b"1"})
    assert served.request("POST", path, cut["body"][:20], headers=cut["headers"]).status == 400
    assert len(served.get("/api/recordings")) == 2
    assert not list((served.data.root / "gateway" / "scratch").iterdir())


def test_an_upload_s_refusal_names_options_and_a_mat_may_bring_its_info(served):
    bare = served.request("POST", "/api/recordings", **multipart({"a.csv": b"0.1\n0.2\n" * 500}))
    assert "rate=HZ" in bare.json["error"] and "--" not in bare.json["error"]
    matrix = struct.pack("<5i", 30, 1, 400, 0, 4) + b"val\0" + bytes(800)
    pair = served.request("POST", "/api/recordings", **multipart({"a.info": b"none", "a.mat": matrix}))
    assert "its .info lists 0" in pair.json["error"]


def test_a_bids_upload_may_bring_its_sidecar_and_events(served, tmp_path):
    (tmp_path / "study").mkdir()
    files = {path.name: path.read_bytes() for path in vendor_files.bids(tmp_path / "study").parent.iterdir()}
    assert len(files) == 3
    answer = served.request("POST", "/api/recordings", **multipart(files))
    assert answer.status == 201 and "_physio" in answer.json["source"]


def test_a_clinician_leaves_notes_and_removes_only_their_own(served):
    doctor, colleague = (served.token("viewer", [NASTY], name) for name in ("doctor", "colleague"))
    note = served.request("POST", f"{served.path}/notes", {"text": NASTY, "t": 6}, token=doctor).json
    assert served.get(served.path, colleague)["notes"] == [note] and note["author"] == "doctor"
    path = f"{served.path}/notes/{note['id']}"
    assert [served.request("DELETE", path, token=token).status for token in (colleague, doctor, doctor)] == [
        403,
        200,
        404,
    ]


@pytest.mark.parametrize(
    "tail",
    [
        "view?start=nan",
        "view?start=9&end=1",
        "view?columns=0",
        "view?colums=9",
        "trend?end=x",
        "export?format=pdf",
        "sound?speed=0",
        "sound?start=99",
        "sound?sound=os:system",
        "sound?sound=absent",
        "sound?sound=stethoscope",
    ],
)
def test_a_bad_query_gets_one_line(served, tail):
    answer = served.request("GET", f"{served.path}/{tail}")
    assert answer.status == 400 and len(answer.json["error"].splitlines()) == 1


@pytest.mark.parametrize(
    "body", [b"{", b"[]", b'{"text": 1}', b'{"text": " "}', b'{"text": "\xff"}', b"[" * 50_000], ids=range(6)
)
def test_a_bad_body_gets_one_line(served, body):
    assert served.request("POST", f"{served.path}/notes", body).status == 400
