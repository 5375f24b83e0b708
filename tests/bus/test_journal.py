import errno
import os

from cardiobus.bus import checkpoint
from cardiobus.bus.journal import SEGMENT_BYTES, Journal


def message(seq, size=20):
    return str(seq).encode().ljust(size)


def test_it_keeps_the_newest_frames_within_its_bound(tmp_path):
    journal = Journal(tmp_path, 3 * SEGMENT_BYTES)
    for seq in range(5000):
        journal.append(seq, message(seq, 1000))
    kept = [int(frame) for frame in journal.since(0)]
    assert kept == list(range(kept[0], 5000))
    assert SEGMENT_BYTES < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 3 * SEGMENT_BYTES
    assert int(next(journal.since(4321))) == 4321


def test_cut_at_any_byte_it_goes_on_after_the_last_whole_frame(tmp_path):
    journal = Journal(tmp_path / "whole", 2**22)
    for seq in range(3):
        journal.append(seq, message(seq))
    (segment,) = journal.folder.iterdir()
    whole = segment.read_bytes()
    for cut in range(len(whole) + 1):
        (folder := tmp_path / str(cut)).mkdir()
        (folder / segment.name).write_bytes(whole[:cut])
        reopened = Journal(folder, 2**22)
        assert reopened.next == cut // (len(whole) // 3)
        for seq in range(reopened.next, 5):
            reopened.append(seq, message(seq))
        assert [int(frame) for frame in reopened.since(0)] == [0, 1, 2, 3, 4]
        reopened.close()


def test_frames_that_the_disk_refuses_can_still_be_resent(tmp_path, monkeypatch):
    journal, write = Journal(tmp_path, 2**22), os.write
    journal.append(0, message(0))

    def refuse(file, data):
        raise OSError(errno.ENOSPC, "full")

    for seq, disk in ((1, lambda file, data: write(file, data[:5])), (2, refuse)):
        with monkeypatch.context() as patch:
            patch.setattr(os, "write", disk)
            journal.append(seq, message(seq))
    assert journal.in_memory
    assert [int(frame) for frame in journal.since(0)] == [0, 1, 2]


def test_a_damaged_checkpoint_is_no_checkpoint(tmp_path):
    path = tmp_path / "checkpoint"
    assert checkpoint.save(path, {"seq": 5, "beats": [1.0, 2.0]})
    whole = path.read_bytes()
    assert checkpoint.load(path) == {"seq": 5, "beats": [1.0, 2.0]}
    for cut in range(len(whole)):
        for damaged in (whole[:cut], whole[:cut] + bytes([whole[cut] ^ 1]) + whole[cut + 1 :]):
            path.write_bytes(damaged)
            assert checkpoint.load(path) is None


def test_eight_hours_are_kept_for_a_reader_while_the_disk_has_room(tmp_path, monkeypatch):
    journal, second = Journal(tmp_path, 4 << 20), bytes(1000)
    journal.keep_from = 100
    monkeypatch.setattr("cardiobus.bus.journal.RESERVE_BYTES", 0)
    for seq in range(8 * 3600):
        journal.append(seq, second)
    assert sum(1 for _ in journal.since(100)) == 8 * 3600 - 100
    monkeypatch.setattr("cardiobus.bus.journal.RESERVE_BYTES", 1e18)
    for seq in range(8 * 3600, 9 * 3600):
        journal.append(seq, second)
    assert sum(log.stat().st_size for log in tmp_path.iterdir()) <= 4.1 * 2**20
