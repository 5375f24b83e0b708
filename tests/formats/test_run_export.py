import numpy as np
import pandas
import pytest
import pyxdf

from cardiobus.formats.export import export, export_run
from cardiobus.formats.export.whole_run import WholeRun
from cardiobus.formats.library import Library
from cardiobus.formats.recording import Writer
from cardiobus.formats.recording.folder import choose, file_name, files
from cardiobus.formats.recording.stretch import Stretch
from cardiobus.heart import events as e
from cardiobus.heart.signal import Channel, Signal
from support import cardiobus
from support import recordings as made
from support.recordings import NASTY, STARTED

MARKED = STARTED + 12
FAST = 1.001


def sensor(folder, signal, started, seconds, pace=1.0, **header):
    """Its samples are the bus's time since STARTED. Its clock runs `pace` times as fast as the bus's."""
    header = made.header(signal=signal, started=started, run="r", **header)
    writer, times = (
        Writer.create(folder / file_name(header), header),
        np.arange(seconds * signal.rate) / signal.rate,
    )
    writer.add_samples(
        0, np.repeat(started - STARTED + times[:, None] / pace, len(signal.channels), 1).astype("f4")
    )
    events = [e.Beat(t=t, decided=t, rr=1.0) for t in map(float, range(1, seconds))]
    if pace != 1:
        events += [
            e.Sync(t=t, decided=t, clock=started + t / pace, rate_hz=signal.rate * pace) for t in (5.0, 15.0)
        ]
    if 0 <= (t := (MARKED - started) * pace) < seconds:
        events.append(e.Marker(t=t, decided=t, text="=task"))
    writer.add_events(e.in_order(events))
    writer.seal()


@pytest.fixture
def folder(tmp_path):
    """One subject with an ECG in two takes and a strap, and another whose sensor's clock is fast."""
    (folder := tmp_path / "recordings").mkdir()
    ecg = Signal(250, (Channel("II"),))
    sensor(folder, ecg, STARTED, 5, subject="ada", stream="1", source="ecg")
    sensor(folder, ecg, STARTED + 10, 10, subject="ada", stream="2", source="ecg")
    sensor(folder, Signal(1000), STARTED + 1, 20, subject="ada", stream="3", source="strap")
    sensor(folder, Signal(130, (Channel(NASTY),)), STARTED + 2.5, 20, FAST, stream="4", source="polar")
    return folder


def test_xdf_holds_every_sensor_on_the_bus_clock(folder, tmp_path):
    said = cardiobus("export", "--format", "xdf", "--out", tmp_path / "x.xdf", "--data-dir", tmp_path).stdout
    assert "4 recordings" in said and all(path.stem in said for path in files(folder))
    streams = {each["info"]["name"][0]: each for each in pyxdf.load_xdf(tmp_path / "x.xdf")[0]}
    for name, count in (("ada ECG", 1250), ("ada ECG (take 2)", 2500), (f"{NASTY} ECG", 2600)):
        assert len(streams[name]["time_stamps"]) == count
        assert streams[name]["time_stamps"] - STARTED == pytest.approx(
            streams[name]["time_series"][:, 0], abs=1e-4
        )
    marked = [each for name, each in streams.items() if "Markers" in name]
    assert [each["time_series"] for each in marked] == [[["=task"]]] * 3
    assert [each["time_stamps"][0] - MARKED for each in marked] == pytest.approx([0] * 3, abs=1e-4)
    assert streams["ada 2 Beats"]["time_stamps"] - STARTED == pytest.approx(np.arange(2, 21), abs=1e-4)
    assert streams["ada 2 RR"]["time_series"].tolist() == [[1000]] * 19


@pytest.mark.parametrize(("start", "duration"), [(None, None), (11, 3)])
def test_one_csv_has_them_all_on_a_common_axis(folder, tmp_path, start, duration):
    notes = export_run(WholeRun(files(folder), start, duration), "csv-all", tmp_path / "x.csv").notes
    table = pandas.read_csv(tmp_path / "x.csv")
    signals = table.filter(like="(mV)")
    assert signals.notna().sum().tolist() == pytest.approx([750, 750] if start else [4995, 3750], abs=3)
    assert signals.sub(table.time_s + (start or 0), axis=0).abs().max().max() < 2e-4
    markers = table.filter(like="marker")
    assert table.time_s[(markers == "'=task").all(axis=1)].tolist() == [12 - (start or 0)]
    assert sum("left out" in note for note in notes) == (1 if start else 0)


def test_no_recording_is_left_out_in_silence(folder, tmp_path):
    where = ["--data-dir", tmp_path]
    done = cardiobus("export", "--format", "edf", "--out", tmp_path / "all", *where, check=False)
    assert len(list((tmp_path / "all").iterdir())) == 3
    assert done.returncode == 1 and "is left out" in done.stderr and "no signal for edf" in done.stderr
    said = cardiobus("export", "--format", "rr", "--out", tmp_path / "one.txt", *where).stdout
    assert all(path.stem in said for path in files(folder)) and said.count("Left out") == 3
    cardiobus("hrv", "--by", "markers", "--out", tmp_path / "hrv.csv", "--jobs", 1, *where)
    assert sorted(pandas.read_csv(tmp_path / "hrv.csv").epoch) == ["'=task"] * 3 + ["whole"]


def test_a_subject_s_sensors_keep_their_names(tmp_path):
    (folder := tmp_path / "recordings").mkdir()
    for name, subject in (("chest", "ada"), ("hand", "ada"), ("polar", "bo")):
        sensor(folder, Signal(250, (Channel("II"),)), STARTED, 5, subject=subject, stream=name, sensor=name)
    assert {part.name for part in WholeRun(files(folder)).parts} == {"ada chest", "ada hand", "bo"}
    assert {entry.sensor for entry in Library.rebuilt(folder).recordings("ada")} == {"chest", "hand"}
    command = ["export", "--format", "rr", "--data-dir", tmp_path, "--out"]
    said = cardiobus(*command, tmp_path / "all").stdout
    assert "(chest)" in said and "(hand)" in said and "(polar)" not in said
    added = [path.stem.split("_")[3:] for path in (tmp_path / "all").iterdir()]
    assert sorted(added) == [[], ["chest"], ["hand"]]
    assert [header.sensor for _, header in choose(folder, "hand")] == ["hand"]


def test_a_list_of_intervals_says_how_many_the_pulse_gave(tmp_path):
    writer = Writer.create(tmp_path / "x.mcap", made.header())
    writer.add_samples(0, made.samples(0, 10 * made.RATE))
    writer.add_events(
        [e.Beat(t=t, decided=t, rr=1.0, sensor="hand" if t > 6 else None) for t in map(float, range(1, 10))]
    )
    writer.seal()
    (note,) = export(Stretch(writer.path), "rr", tmp_path / "x.txt").notes
    assert "3 of the 9 intervals" in note and "nn leaves them out" in note
