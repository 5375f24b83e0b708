import os
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import msgspec
import numpy as np
import pytest

from cardiobus.errors import CardiobusError
from cardiobus.formats.library import Library, NotFound, database, envelope
from cardiobus.formats.recording import Recording, Writer, maintenance, pages
from cardiobus.heart.events import Beat, BeatClass
from support import recordings as made
from support.recordings import NASTY, RATE, record


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "MAX_CHUNKS", 8)
    monkeypatch.setattr(envelope, "TILE_BUCKETS", 16)
    return tmp_path / "recordings"


def opened(folder):
    library = Library(folder)
    library.refresh()
    return library


def everything(library, name):
    parts = library.episodes, library.markers, library.notes, library.view
    trend = [(p.t, p.beats, p.ventricular, p.unusable_s, round(p.hr_bpm, 6)) for p in library.trend(name)]
    wide = library.view(name, columns=20)
    return msgspec.json.encode(
        [library.recordings(), library.subjects(), trend, wide, *(f(name) for f in parts)]
    )


def test_what_it_knows(folder):
    name = record(folder, lags={"rhythm": 12}).stem
    (folder / "junk.mcap").write_text("junk")
    library = opened(folder)
    (entry,) = library.recordings(NASTY)
    beats = [event for event in made.events(30) if isinstance(event, Beat)]
    assert (entry.name, entry.end, entry.beats, entry.mean_hr_bpm) == (name, 30, len(beats), 75)
    assert entry.episodes == {"af": 1} and library.recordings("nobody") == []
    assert [(e.t, e.end, e.evidence) for e in library.episodes(name)] == [(5, 15, NASTY)]
    assert [(m.t, m.text) for m in library.markers(name)] == [(3, NASTY)]
    trend = library.trend(name)
    assert [(p.t, p.ventricular, p.unusable_s) for p in trend] == [(0, 1, 0), (10, 1, 0), (20, 1, 2)]
    assert [(p.end, p.beats) for p in library.trend(name, points=1)] == [(30, len(beats))]
    shown = library.view(name, 7, 9).events
    assert [(e.t, e.label) for e in shown if isinstance(e, BeatClass)] == [(7.6, "V"), (8.4, "N")]


@pytest.mark.filterwarnings("ignore:All-NaN")
@pytest.mark.parametrize(
    ("start", "end", "columns"), [(0, 99, 7), (3.3, 27, 50), (19, 23, 40), (1, 1.2, 1000)]
)
def test_the_envelope_is_exact_at_any_zoom(folder, start, end, columns):
    name = record(folder).stem
    view = opened(folder).view(name, start, end, columns)
    first, size, count = round(view.start * RATE), round(view.step * RATE), len(view.low[0])
    assert (
        count <= columns + 1 and view.start <= start and view.start + count * view.step >= min(end, 30) - 1e-9
    )
    rows = Recording(folder / f"{name}.mcap").samples(first, first + size * count).reshape(count, size, 2)
    np.testing.assert_allclose(view.low, np.nanmin(rows, axis=1).T, atol=1e-6)
    np.testing.assert_allclose(view.high, np.nanmax(rows, axis=1).T, atol=1e-6)


def test_following_a_recording_gives_what_a_rebuild_gives(folder):
    path = record(folder, lags={"rhythm": 3})
    whole, library = path.read_bytes(), opened(folder)
    library.add_note(path.stem, NASTY, "dr", t=4.0)
    unfinished = 0
    for cut in [*range(8000, len(whole), 3001), len(whole)]:
        path.write_bytes(whole[:cut])
        library.refresh()
        unfinished += [e.end for e in library.episodes(path.stem)] == [None]
    followed = everything(library, path.stem)
    assert unfinished and followed == everything(Library.rebuilt(folder), path.stem)
    library.index.write_bytes(b"not a database, not at all" * 99)
    assert everything(opened(folder), path.stem) == followed
    assert [(note.text, note.t) for note in library.notes(path.stem)] == [(NASTY, 4)]


def test_many_at_once(folder):
    name = record(folder).stem
    Library(folder)

    def work(number):
        library = opened(folder)
        library.add_note(name, str(number))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(8)))
    library = opened(folder)
    assert len(library.notes(name)) == 8
    assert everything(library, name) == everything(Library.rebuilt(folder), name)


def test_deleting_and_refusing(folder):
    path = record(folder)
    library = opened(folder)
    note = library.add_note(path.stem, "one")
    library.add_note(path.stem, "two")
    library.remove_note(path.stem, note.id)
    assert [note.text for note in library.notes(path.stem)] == ["two"]
    for wrong in (lambda: library.add_note(path.stem, " "), lambda: library.view(path.stem, float("nan"))):
        with pytest.raises(CardiobusError):
            wrong()
    with pytest.raises(NotFound):
        library.path(f"../recordings/{path.stem}")
    writer = Writer(path)
    with pytest.raises(CardiobusError, match="being recorded"):
        library.delete(path.stem)
    writer.close()
    library.delete(path.stem)
    assert list(folder.iterdir()) == library.recordings() == library.subjects() == []
    with database.connected(library.index) as db:
        assert db.execute("SELECT count(*) FROM tiles").fetchone()[0] == 0


def test_migration_is_all_or_nothing_and_keeps_the_rows(folder, monkeypatch):
    name = record(folder).stem
    index, released = opened(folder).index, database.MIGRATIONS
    step = "ALTER TABLE subjects ADD COLUMN born TEXT"
    monkeypatch.setattr(database, "MIGRATIONS", [*released, f"{step}; nonsense"])
    with pytest.raises(CardiobusError):
        Library(folder)
    monkeypatch.setattr(database, "MIGRATIONS", [*released, step])
    assert Library(folder).entry(name).end == 30
    assert sqlite3.connect(index).execute("SELECT born FROM subjects").fetchall() == [(None,)]
    monkeypatch.setattr(database, "MIGRATIONS", released)
    with pytest.raises(CardiobusError, match="newer cardiobus"):
        Library(folder)


def test_upkeep_seals_the_abandoned_and_deletes_the_oldest(folder):
    paths = [record(folder, 5, seal=False, stream=str(n)) for n in range(4)]
    for age, path in zip((9, 8, 2, 1), paths, strict=True):
        os.utime(path, (0, path.stat().st_mtime - age * maintenance.DAY_S))
    (folder / "robot.mcap").write_text("somebody else's")
    os.utime(folder / "robot.mcap", (0, 0))
    writer = Writer(paths[0])
    maintenance.seal_abandoned(folder)
    assert [Recording(path).sealed for path in paths] == [False, True, True, True]
    assert maintenance.expire(folder, 7, None) == [paths[1]]
    assert maintenance.expire(folder, None, 2.5 * paths[3].stat().st_size) == [paths[2]]
    writer.close()
