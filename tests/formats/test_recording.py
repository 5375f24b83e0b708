import json
import os
import random
import struct
import tracemalloc

import numpy as np
import pytest
from mcap.reader import NonSeekingReader, make_reader

from cardiobus.errors import CardiobusError
from cardiobus.formats.recording import Recording, Writer, folder, header, is_recording, pages, reader
from cardiobus.heart.events import Beat, Episode, Interval, Marker
from cardiobus.heart.signal import Signal
from support import recordings as made
from support.recordings import NASTY, RATE, record


@pytest.fixture(autouse=True)
def short_pages(monkeypatch):
    """So that half a minute has what a day has: many pages."""
    monkeypatch.setattr(pages, "MAX_CHUNKS", 8)
    monkeypatch.setattr(reader, "SORTED_AT_ONCE", 20)


def assert_whole(path, seconds=30):
    recording = Recording(path)
    assert (recording.first, recording.stop) == (0, seconds * RATE)
    np.testing.assert_array_equal(
        np.concatenate(list(recording.blocks(333))), made.samples(0, seconds * RATE)
    )
    assert list(recording.events()) == made.events(seconds)
    assert not recording.damaged


def stock_messages(path):
    with open(path, "rb") as file:
        return [(c.topic, m.data) for _, c, m in make_reader(file, validate_crcs=True).iter_messages()]


@pytest.mark.parametrize("lags", [{}, {"rhythm": 17}, {"beats": 45, "raw": 9}])
def test_events_come_back_in_order_however_topics_lag(tmp_path, lags):
    assert_whole(record(tmp_path, lags=lags))


def test_the_stock_library_reads_it_by_index_and_as_a_stream(tmp_path):
    path = record(tmp_path)
    messages = stock_messages(path)
    values = b"".join(data[16:] for topic, data in messages if topic == "/samples")
    assert values == made.samples(0, 30 * RATE).tobytes()
    beats = [json.loads(data)["t"] for topic, data in messages if topic == "/beat"]
    assert beats == [event.t for event in made.events(30) if isinstance(event, Beat)]
    with open(path, "rb") as file:
        stock = make_reader(file)
        summary = stock.get_summary()
        assert summary.statistics.message_count == len(messages)
        assert summary.statistics.chunk_count == len(summary.chunk_indexes)
        assert json.loads(next(stock.iter_metadata()).metadata["header"])["subject"] == NASTY
        for index in summary.chunk_indexes:
            for channel, offset in index.message_index_offsets.items():
                assert struct.unpack("<B8xH", os.pread(file.fileno(), 11, offset)) == (7, channel)
        file.seek(0)
        assert len(list(NonSeekingReader(file, validate_crcs=True).iter_messages())) == len(messages)


def test_ranges(tmp_path):
    recording = Recording(record(tmp_path, lags={"rhythm": 5}))
    np.testing.assert_array_equal(recording.samples(4900, 5700), made.samples(4900, 5700))
    assert np.isnan(recording.samples(30 * RATE - 1, 30 * RATE + 2)).any(1).tolist() == [False, True, True]
    inside = [e for e in made.events(30) if e.t < 12 and getattr(e, "end", e.t) >= 10]
    assert list(recording.events(10, 12)) == inside
    assert [e.label for e in recording.events(10, 12, [Episode])] == ["af"]


def test_cut_at_any_byte_it_opens_and_can_be_continued(tmp_path):
    whole = record(tmp_path).read_bytes()
    preamble = len(header.pack_preamble(made.header()))
    path, chance, stops = tmp_path / "cut.mcap", random.Random(1), []
    for cut in sorted([preamble, *chance.sample(range(preamble, len(whole)), 40), len(whole) - 1]):
        path.write_bytes(whole[:cut])
        recording = Recording(path)
        stops.append(recording.stop)
        assert not recording.sealed
        np.testing.assert_array_equal(recording.samples(0, recording.stop), made.samples(0, recording.stop))
        assert list(recording.events()) == [e for e in made.events(30) if e.emitted < recording.stop / RATE]
        writer = Writer(path)
        made.play(writer, 30)
        writer.seal()
        assert path.read_bytes() == whole
    assert stops == sorted(stops) and stops[0] == 0 and stops[-1] == 30 * RATE


def test_every_cut_of_a_short_file_opens_or_is_refused_clearly(tmp_path):
    path = record(tmp_path, seconds=2)
    opened = 0
    for cut in range(path.stat().st_size, -1, -23):
        os.truncate(path, cut)
        try:
            opened += Recording(path).header.subject == NASTY
        except CardiobusError as error:
            assert cut < 400 and "within its header" in str(error)
    assert opened > 100


def test_damage_costs_at_most_a_page_and_is_noticed(tmp_path):
    path = record(tmp_path)
    whole, chance, noticed = path.read_bytes(), random.Random(2), 0
    preamble = len(header.pack_preamble(made.header()))
    truth = made.samples(0, 30 * RATE)
    for place in chance.sample(range(preamble, len(whole)), 60):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :])
        recording = Recording(path)
        rows = recording.samples(0, 30 * RATE)
        wrong = (rows != truth) & ~np.isnan(truth)
        assert np.isnan(rows[wrong]).all() and wrong.any(1).sum() <= 4 * RATE
        lost = wrong.any() or list(recording.events()) != made.events(30)
        assert recording.damaged or not lost
        noticed += lost
    assert noticed > 10


def test_a_sealed_file_can_be_continued(tmp_path):
    writer = Writer(record(tmp_path, seconds=30))
    writer.add_samples(29 * RATE, made.samples(29 * RATE, 31 * RATE))
    writer.add_samples(32 * RATE, made.samples(32 * RATE, 33 * RATE))
    writer.seal()
    expected = made.samples(0, 33 * RATE)
    expected[31 * RATE : 32 * RATE] = np.nan
    np.testing.assert_array_equal(Recording(writer.path).samples(0, 33 * RATE), expected)
    assert stock_messages(writer.path)


def test_a_failed_write_changes_nothing(tmp_path, monkeypatch):
    writer = Writer.create(tmp_path / "a.mcap", made.header())
    write, flush, chance = os.pwrite, writer.flush, random.Random(3)

    def scarce(descriptor, data, offset):
        if chance.random() < 0.3:
            raise OSError(28, "No space left on device")
        return write(descriptor, data[:700], offset)

    def insist(cursors=None):
        while True:
            try:
                return flush(cursors)
            except OSError:
                assert Recording(writer.path).cursors == writer.cursors

    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", scarce)
        patch.setattr(writer, "flush", insist)
        made.play(writer, 30)
    writer.seal()
    assert writer.path.read_bytes() == record(tmp_path).read_bytes()


def test_as_a_source_it_counts_from_its_own_beginning(tmp_path):
    writer = Writer.create(tmp_path / "rr.mcap", made.header(signal=Signal(1000), first=10_000))
    writer.add_samples(10_000, np.empty((3000, 0), np.float32))
    writer.add_events([Interval(t=t, decided=t, rr=1.0) for t in (10.5, 11.5, 12.5)])
    writer.add_events([Beat(t=10.5, decided=10.5), Marker(t=12.0, decided=12.0, text="go")])
    writer.seal()
    chunks = list(Recording(writer.path).chunks(1500, start=1000))
    assert [chunk.samples.shape for chunk in chunks] == [(1500, 0), (500, 0)]
    assert [[event.t for event in chunk.events] for chunk in chunks] == [[1.5, 2.0], [2.5]]


def test_memory_stays_flat_with_a_topic_far_behind(tmp_path):
    def peak(seconds):
        recording = Recording(record(tmp_path / str(seconds), seconds, lags={"rhythm": seconds}, flush_s=5))
        tracemalloc.start()
        assert sum(1 for _ in recording.events()) > 3 * seconds
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(2400) < 1.3 * peak(600)


def test_one_writer_at_a_time(tmp_path):
    writer = Writer.create(tmp_path / "a.mcap", made.header())
    for intruder in (Writer, folder.remove):
        with pytest.raises(CardiobusError, match="being recorded"):
            intruder(writer.path)
    writer.close()
    folder.remove(writer.path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("subject", [NASTY, "", "..", "心臓", "a" * 999, "x\0y\n", "-rf"])
def test_file_names_are_safe(tmp_path, subject):
    path = record(tmp_path, seconds=1, subject=subject)
    assert path.parent == tmp_path and len(path.name) < 80
    assert path.stem.replace("-", "").replace("_", "").isalnum() and path.name.isascii()
    assert Recording(path).header.subject == subject


def test_foreign_and_newer_files_are_refused(tmp_path, monkeypatch):
    (tmp_path / "x").write_text("time,ecg\n")
    assert not is_recording(tmp_path / "x")
    with pytest.raises(CardiobusError, match="not a cardiobus recording"):
        Recording(tmp_path / "x")
    path = record(tmp_path, seconds=1)
    monkeypatch.setattr(header, "VERSION", 0)
    with pytest.raises(CardiobusError, match="Upgrade"):
        Recording(path)
