import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from cardiobus.errors import CardiobusError
from cardiobus.formats.opening import open_signal
from cardiobus.formats.recording import Recording, corrections, open_recording
from cardiobus.formats.recording.folder import corrections_path, notes_path
from cardiobus.formats.recording.open_recording import OpenRecording
from cardiobus.heart.events import Gap, Marker
from cardiobus.offline.importing import import_file
from cardiobus.offline.pipeline import Pipeline
from support import ROOT, need, program, wait_for
from support import recordings as made
from support.live import Instance
from support.recordings import RATE

BLOCK = 50


def feed(recording, topic, numbers):
    for seq in numbers:
        start = seq * BLOCK
        if recording.admits(topic, seq):
            if not recording.writer:
                recording.begin(start)
            marker = Marker(t=start / RATE, decided=start / RATE, text=f"{topic} {seq}")
            recording.add(start, made.samples(start, start + BLOCK) if topic == "raw" else None, [marker])


def test_a_take_has_each_of_its_blocks_once_across_a_crash(tmp_path):
    first = OpenRecording(tmp_path, made.header(since=3), ["raw", "beats"], until=8)
    feed(first, "beats", range(5))
    feed(first, "raw", range(7))
    first.flush()
    feed(first, "raw", [7, 8])
    first.writer.close()
    second = OpenRecording(tmp_path, made.header(since=3), ["raw", "beats"], until=8)
    assert second.cursors == {"raw": 7, "beats": 5}
    feed(second, "raw", range(10))
    assert not second.complete
    feed(second, "beats", range(10))
    assert second.complete
    second.writer.seal()
    recording = Recording(second.writer.path)
    assert (recording.first, recording.stop) == (3 * BLOCK, 8 * BLOCK)
    expected = sorted(f"{topic} {seq}" for topic in ("raw", "beats") for seq in range(3, 8))
    assert sorted(event.text for event in recording.events()) == expected


def test_what_cannot_wait_for_the_disk_becomes_a_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(open_recording, "MAX_WAITING_BYTES", 900)
    held = OpenRecording(tmp_path, made.header(), ["raw"], until=None)
    feed(held, "raw", range(10))
    held.flush()
    feed(held, "raw", [10])
    held.writer.seal()
    recording = Recording(held.writer.path)
    assert [(gap.t, gap.end) for gap in recording.events(kinds=[Gap])] == [(0.4, 2.0)]
    assert (
        np.isnan(recording.samples(0, 550)).any(axis=1).tolist()
        == [False] * 100 + [True] * 400 + [False] * 50
    )


def test_an_import_holds_what_analysis_finds(tmp_path):
    path = import_file(tmp_path / "a", "sim:pvc", subject=made.NASTY)
    reader, recording = open_signal("sim:pvc"), Recording(path)
    chunks = list(reader.chunks(7777, stop=reader.finite_length))
    assert list(recording.events()) == list(Pipeline(reader.signal).run(chunks))
    np.testing.assert_array_equal(
        recording.samples(0, recording.stop), np.concatenate([c.samples for c in chunks])
    )
    assert import_file(tmp_path / "b", path).read_bytes() == path.read_bytes()
    with pytest.raises(CardiobusError, match="here already"):
        import_file(tmp_path / "b", path)
    assert [each.name for each in tmp_path.glob("*/*")] == [path.name] * 2


def test_an_imported_recording_keeps_its_corrections_and_notes(tmp_path):
    released = shutil.copytree(ROOT / "tests/promises/v2/recordings", tmp_path / "given")
    given = next(released.glob("*.mcap")).rename(released / "renamed.mcap")
    next(released.glob("*.corrections.json")).rename(corrections_path(given))
    notes_path(given).write_text('{"version": 1, "notes": []}')
    path = import_file(tmp_path / "own", given)
    assert corrections.read(path) == corrections.read(given) != []
    assert notes_path(path).read_text() == notes_path(given).read_text()


def small_disk(folder, size):
    """A prefix for a command that is to find a small file system of its own at `folder`."""
    folder.mkdir(parents=True)
    mount = f'mount -t tmpfs -o size={size} none "$0" && exec "$@"'
    prefix = [program("unshare"), "--map-root-user", "--mount", "sh", "-c", mount, folder]
    need(subprocess.run([*prefix, "true"]).returncode == 0, "a mount namespace")
    return prefix


def test_a_full_disk_kills_and_commands_cost_nothing_that_was_asked_for(tmp_path):
    folder = tmp_path / "data" / "recordings"
    config = '[[source]]\ninput = "sim:sinus"\nspeed = 4\n[recorder]\nmin_free_mb = 0.0\n'
    with Instance(tmp_path, config=config, prefix=small_disk(folder, "8m")) as run:
        run.played(1)
        inside = Path(f"/proc/{run.process.pid}/root{folder}")

        def recordings():
            return sorted(map(Recording, inside.glob("[0-9]*.mcap")), key=lambda recording: recording.first)

        def alarms():
            return run.status()["recorder"]["alarms"]

        wait_for(lambda: recordings() and recordings()[0].duration > 1, "a recording")
        with pytest.raises(OSError, match="No space"):
            (inside / "ballast").write_bytes(bytes(9 << 20))
        assert "Recording is paused" in wait_for(alarms, "the alarm")[0]
        paused = recordings()[0].duration
        until = run.played(run.played(0.1) + 3)
        assert recordings()[0].duration == paused
        run.kill("recorder")
        (inside / "ballast").unlink()
        wait_for(lambda: recordings()[0].duration > until, "recording to go on")
        wait_for(lambda: not alarms(), "the alarm to end")

        run.command("record", on=False)
        wait_for(lambda: recordings()[0].sealed, "the seal")
        run.played(run.played(0.1) + 1)
        run.command("record", on=True)
        wait_for(lambda: len(recordings()) == 2 and recordings()[1].duration > 1, "a second recording")
        run.kill("recorder")
        until = run.played(run.played(0.1) + 2)
        wait_for(lambda: recordings()[1].stop / recordings()[1].signal.rate > until, "the restart")
        run.command("record", on=False)
        wait_for(lambda: recordings()[1].sealed, "the second seal")

        early, late = recordings()
        assert 0 == early.first < early.stop < late.first
        reader = open_signal("sim:sinus")
        chunk = next(reader.chunks(late.stop))
        truth = Pipeline(reader.signal).push(chunk)
        for recording in (early, late):
            rows = range(recording.first, recording.stop)
            np.testing.assert_array_equal(recording.samples(rows.start, rows.stop), chunk.samples[rows])
            assert list(recording.events()) == [
                e for e in truth if round(e.emitted * reader.signal.rate) in rows
            ]
