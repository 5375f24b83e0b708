import csv
import json
import os
import wave

import edfio
import numpy as np
import pandas
import pyedflib
import pytest
import wfdb
from scipy.io import wavfile

from cardiobus.errors import CardiobusError
from cardiobus.formats.events import read_events
from cardiobus.formats.export import FORMATS, export
from cardiobus.formats.recording import Writer
from cardiobus.formats.recording.stretch import Stretch
from cardiobus.heart.events import Beat, BeatClass, Marker, Onset
from cardiobus.heart.signal import Channel, Signal
from support import cardiobus, refusal
from support import recordings as made
from support.recordings import NASTY, RATE, record

TRUTH = made.samples(0, 30 * RATE)
BEATS = np.array([event.t for event in made.events(30) if isinstance(event, Beat)])
CLASSES = [event.label for event in made.events(30) if isinstance(event, BeatClass)]


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    return record(tmp_path_factory.mktemp("data") / "recordings", lags={"rhythm": 7})


def custom(folder, signal, samples, events=()):
    writer = Writer.create(folder / "custom.mcap", made.header(signal=signal))
    writer.add_samples(0, np.asarray(samples, np.float32))
    writer.add_events(events)
    writer.seal()
    return Stretch(writer.path)


def test_wfdb(take, tmp_path):
    export(Stretch(take), "wfdb", tmp_path / "my take.hea")
    stem = str(tmp_path / "my_take")
    signal = wfdb.rdrecord(stem)
    np.testing.assert_allclose(signal.p_signal, TRUTH, atol=1e-7)
    assert (signal.fs, signal.sig_name, signal.units) == (RATE, ["II", "breath"], ["mV", "V"])
    assert signal.comments[0] == f"Subject: {NASTY}"
    assert signal.base_datetime.timestamp() == made.STARTED
    digital = wfdb.rdrecord(stem, physical=False)
    assert [total % 65536 for total in digital.checksum] == digital.calc_checksum()
    marks = wfdb.rdann(stem, "atr")
    found = list(zip(marks.sample / RATE, marks.symbol, marks.aux_note, marks.subtype, strict=True))
    assert [mark[:2] for mark in found if mark[1] in "NV"] == list(zip(BEATS, CLASSES, strict=True))
    assert [mark for mark in found if mark[1] not in "NV"] == [
        (3, '"', NASTY, 0),
        (5, "+", "(AFIB", 0),
        (15, "+", "(N", 0),
        (20, "~", "", -1),
        (22, "~", "", 0),
    ]


def test_edf(take, tmp_path):
    export(Stretch(take, 2.5, 25.2), "edf", tmp_path / "x.edf")
    truth = TRUTH[625:6925]
    with pyedflib.EdfReader(str(tmp_path / "x.edf")) as file:
        assert file.getSignalLabels() == ["II", "breath"] and file.getSampleFrequency(0) == RATE
        assert file.getPatientName() == NASTY and file.getPhysicalDimension(0) == "mV"
        values = np.column_stack([file.readSignal(0), file.readSignal(1)])[: len(truth)]
        lost = file.readSignal(0, digital=True) == -32768
        notes = list(zip(*file.readAnnotations(), strict=True))
    np.testing.assert_allclose(np.where(lost[: len(truth), None], np.nan, values), truth, atol=1e-6)
    inside = BEATS[(BEATS >= 2.5) & (BEATS < 27.7)] - 2.5
    np.testing.assert_allclose([t for t, _, text in notes if text in "NV"], inside, atol=1e-4)
    others = [(t, max(lasting, 0), text) for t, lasting, text in notes if text not in "NV"]
    assert others == [(0.5, 0, NASTY), (2.5, 10, "af"), (17.5, 2, "signal lost"), (25.2, 0.8, "padding")]
    assert len(edfio.read_edf(tmp_path / "x.edf").annotations) == len(notes)


@pytest.mark.parametrize(
    ("rate", "offset", "size"),
    [(511.562, 0, 1), (130, 512, 40), (0.5, 0, 1e-3), (2000, -3e5, 2e5), (250, 0, 0)],
)
def test_odd_rates_and_scales_survive(tmp_path, rate, offset, size):
    values = offset + size * np.sin(np.arange(5000) / 9)
    marker = Marker(t=4000 / rate, decided=4000 / rate, text="ü\x14\n" * 200)
    stretch = custom(tmp_path, Signal(rate, (Channel("Ableitung Ä", unit=""),)), values[:, None], [marker])
    export(stretch, "edf", tmp_path / "x.edf")
    export(stretch, "wfdb", tmp_path / "x")
    with pyedflib.EdfReader(str(tmp_path / "x.edf")) as file:
        np.testing.assert_allclose(file.readSignal(0)[:5000], values, atol=size / 5000 + 1e-9)
        assert file.getSampleFrequency(0) == pytest.approx(rate, rel=1e-6)
        assert file.readAnnotations()[2][0].startswith("ü  ü")
    signal = wfdb.rdrecord(str(tmp_path / "x"))
    np.testing.assert_allclose(signal.p_signal[:, 0], values, atol=size / 5000)
    assert signal.fs == rate and wfdb.rdann(str(tmp_path / "x"), "atr").sample.tolist() == [4000]


def test_csv(take, tmp_path):
    table, beside = export(Stretch(take), "csv", tmp_path / "x.csv").paths
    frame = pandas.read_csv(table)
    assert list(frame) == ["time_s", "II (mV)", "breath (V)"]
    np.testing.assert_allclose(frame, np.column_stack([np.arange(len(TRUTH)) / RATE, TRUTH]), atol=1e-6)
    assert pandas.read_csv(beside).query("type == 'marker'").text.tolist() == [NASTY]


def test_no_cell_is_a_formula(tmp_path):
    texts = ["=1+1", " @x", "a;=1", "a\t+1", "a\n-1", 'a;"=1']
    markers = [Marker(t=0.0, decided=0.0, text=text) for text in texts]
    stretch = custom(tmp_path, Signal(1, (Channel("=cmd"),)), [[1.0]], markers)
    for path in export(stretch, "csv", tmp_path / "x.csv").paths:
        for separator in ",;\t":
            cells = [
                cell for row in csv.reader(path.read_text().splitlines(), delimiter=separator) for cell in row
            ]
            assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


def test_rr(take, tmp_path):
    written = export(Stretch(take), "rr", tmp_path / "x.txt")
    assert np.loadtxt(tmp_path / "x.txt").tolist() == [800] * (len(BEATS) - 2)
    assert "across 1 stretch of" in written.notes[0]
    with pytest.raises(CardiobusError, match="no usable interval"):
        export(Stretch(take, 20, 2), "rr", tmp_path / "x.txt")
    assert len(np.loadtxt(tmp_path / "x.txt")) == len(BEATS) - 2


def test_wav(take, tmp_path):
    written = export(Stretch(take), "wav", tmp_path / "x.wav")
    assert "II: 2 mV; breath: 1 V" in written.notes[0]
    rate, values = wavfile.read(tmp_path / "x.wav")
    np.testing.assert_allclose(values / 2**31 * [2, 1], np.nan_to_num(TRUTH), atol=1e-6)
    with wave.open(str(tmp_path / "x.wav")) as file:
        assert rate == file.getframerate() == RATE


def test_intervals_alone(tmp_path):
    events = [Beat(t=t, decided=t, rr=1.0) for t in (1.0, 2.0)]
    events.append(Onset(t=1.5, decided=2.0, label="brady", confidence=1.0, evidence=""))
    stretch = custom(tmp_path, Signal(1000), np.empty((3000, 0)), events)
    assert export(stretch, "csv", tmp_path / "x.csv").paths[0].read_text().split()[:2] == [
        "time_s,rr_ms",
        "1.0000,1000.0",
    ]
    export(stretch, "wfdb", tmp_path / "x")
    assert wfdb.rdann(str(tmp_path / "x"), "atr").aux_note == ["", "brady for 1.5 s", ""]
    with pytest.raises(CardiobusError, match="no signal for edf"):
        export(stretch, "edf", tmp_path / "x.edf")


@pytest.mark.parametrize("format", FORMATS)
def test_it_never_overwrites_a_recording(take, format):
    with pytest.raises(CardiobusError, match="would be lost"):
        export(Stretch(take), format, take)


@pytest.mark.parametrize(
    ("start", "duration"), [(30, None), (-1, 5), (float("nan"), 1), (0, 0), (0, float("nan"))]
)
def test_a_stretch_outside_is_refused(take, start, duration):
    with pytest.raises(CardiobusError):
        Stretch(take, start, duration)


def test_the_command_takes_the_latest_and_says_what_it_did(tmp_path):
    folder, where = tmp_path / "recordings", ["--data-dir", tmp_path]
    assert "`cardiobus run` makes one" in refusal("export", "--format", "rr", "--out", tmp_path, *where)
    old = record(folder, 5, subject="ada", run="1")
    record(folder, 10, subject="bob", stream="b", run="2", started=made.STARTED + 60)
    record(folder, 30, seal=False, stream="c", run="2", started=made.STARTED + 61)
    said = cardiobus("export", "--format", "events", "--out", tmp_path / "e.jsonl", *where).stdout
    assert "2 subjects" in said and "--subject" in said and "still open" in said
    assert list(read_events(tmp_path / "e.jsonl")) == made.events(30)
    cardiobus("export", "--format", "rr", "--out", tmp_path / "all", *where)
    assert [path.name.split("_")[1] for path in sorted((tmp_path / "all").iterdir())] == ["bob", "b-1-1-x"]
    cardiobus("export", "ada", "--format", "events", "--out", tmp_path, *where)
    assert list(read_events(tmp_path / "events.jsonl")) == made.events(5)
    assert "3 recordings match" in refusal("export", "_", "--format", "rr", "--out", tmp_path, *where)
    os.mkfifo(tmp_path / "pipe")
    assert "neither a file" in refusal("export", "--format", "rr", "--out", tmp_path / "pipe", *where)
    assert "0 recordings match" in refusal("recordings", "delete", ".", *where)
    cardiobus("recordings", "delete", old.stem, *where)
    listed = json.loads(cardiobus("recordings", "--json", *where).stdout)
    assert [(row["subject"], row["sealed"]) for row in listed] == [("bob", True), (NASTY, False)]
