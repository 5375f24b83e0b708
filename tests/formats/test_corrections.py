import json
import random

import numpy as np
import pytest
import wfdb

from cardiobus import CardiobusError, analyze
from cardiobus.formats.export import export
from cardiobus.formats.library import Library
from cardiobus.formats.library.beat_search import next_beat
from cardiobus.formats.library.correcting import correct
from cardiobus.formats.recording import corrections as c
from cardiobus.formats.recording.corrected import CorrectedRecording
from cardiobus.formats.recording.folder import corrections_path, remove
from cardiobus.formats.recording.stretch import Stretch
from cardiobus.heart import events as e
from support import recordings as made


@pytest.fixture
def take(tmp_path):
    """Beats at 0.4, 1.2, ... s; each tenth is V, from 7.6 s. AF from 5 to 15 s, a gap from 20 to 22 s."""
    return made.record(tmp_path / "recordings")


def beats(path, start=0, stop=99):
    events = list(CorrectedRecording(path).events(start, stop))
    labels = {each.t: each.label for each in events if isinstance(each, e.BeatClass)}
    found = (each for each in events if isinstance(each, e.Beat))
    return [(round(each.t, 3), each.rr and round(each.rr, 3), labels[each.t]) for each in found]


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (c.DeleteBeat(2.01), [(1.2, 0.8, "N"), (2.8, 1.6, "N")]),
        (c.AddBeat(1.5, "V"), [(1.2, 0.8, "N"), (1.5, 0.3, "V"), (2.0, 0.5, "N"), (2.8, 0.8, "N")]),
        (c.MoveBeat(2.0, 2.1), [(1.2, 0.8, "N"), (2.1, 0.9, "N"), (2.8, 0.7, "N")]),
        (c.RelabelBeat(2.0, "S"), [(1.2, 0.8, "N"), (2.0, 0.8, "S"), (2.8, 0.8, "N")]),
        (c.ExcludeStretch(1.9, 2.1), [(1.2, 0.8, "N"), (2.8, None, "N")]),
        (c.ExcludeStretch(1.5, 1.6), [(1.2, 0.8, "N"), (2.0, None, "N"), (2.8, 0.8, "N")]),
    ],
)
def test_a_correction_relinks_the_beats_leaves_the_file_alone_and_can_be_undone(take, edit, expected):
    before, original = take.read_bytes(), list(CorrectedRecording(take).events())
    correct(take, edit, "ada")
    assert beats(take, 1, 3) == expected
    correct(take, c.Undo(), "bo")
    assert list(CorrectedRecording(take).events()) == original and take.read_bytes() == before
    stored = json.loads(corrections_path(take).read_text())
    assert stored["version"] == 1 and [each["author"] for each in stored["corrections"]] == ["ada", "bo"]


def test_deleting_the_beat_after_a_gap_makes_no_interval_across_it(take):
    correct(take, c.DeleteBeat(22.0), "ada")
    assert beats(take, 19, 23) == [(19.6, 0.8, "N"), (22.8, None, "N")]


def test_a_moved_beat_keeps_its_class_and_snaps_to_the_peak(take):
    correct(take, c.MoveBeat(7.6, 7.9), "ada")
    assert correct(take, c.MoveBeat(7.9, 7.64), "ada", snap=True).edit == c.MoveBeat(7.9, 7.6, "V")
    assert beats(take, 7, 9) == [(7.6, 0.8, "V"), (8.4, 0.8, "N")]


@pytest.mark.parametrize("seed", range(5))
def test_after_any_corrections_intervals_join_beats_and_a_part_agrees_with_the_whole(take, seed):
    chance = random.Random(seed)
    for _ in range(25):
        beat, t = chance.choice(beats(take))[0], round(chance.uniform(0, 29), 3)
        edits = [
            c.DeleteBeat(beat),
            c.AddBeat(t),
            c.MoveBeat(beat, t),
            c.ExcludeStretch(t, t + 0.5),
            c.Undo(),
        ]
        try:
            correct(take, chance.choice(edits), "ada")
        except CardiobusError as error:
            assert any(word in str(error) for word in ("already", "excluded", "undo"))
    whole = beats(take)
    for (before, *_), (t, rr, _) in zip(whole, whole[1:], strict=False):
        assert t > before and rr in (None, pytest.approx(t - before, abs=2e-3))
    assert beats(take, 10, 18) == [beat for beat in whole if 10 <= beat[0] < 18]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (c.DeleteBeat(1.6), "no beat at 1.600"),
        (c.AddBeat(2.02), "already"),
        (c.AddBeat(31), "outside"),
        (c.RejectEpisode(5, "vf"), "No such episode"),
        (c.ExcludeStretch(9, 8), "end after"),
        (c.Undo(), "no such correction"),
    ],
)
def test_a_correction_that_does_not_fit_is_refused_and_leaves_nothing(take, edit, cause):
    with pytest.raises(CardiobusError, match=cause):
        correct(take, edit, "ada")
    assert not corrections_path(take).exists()


@pytest.mark.parametrize(("text", "cause"), [("{", "damaged"), ('{"version": 2, "corrections": 1}', "newer")])
def test_an_unreadable_log_is_never_taken_for_none(take, text, cause):
    corrections_path(take).write_text(text)
    with pytest.raises(CardiobusError, match=cause):
        Stretch(take)
    assert Stretch(take, original=True).length and len(Library.rebuilt(take.parent).recordings()) == 1
    remove(take)
    assert not list(take.parent.iterdir())


def test_the_history_the_tables_and_the_exports_use_corrections_and_say_so(take, tmp_path):
    for edit in (c.RejectEpisode(5, "af"), c.RelabelBeat(7.6, "N"), c.ExcludeStretch(24, 27)):
        correct(take, edit, "ada")
    (entry,) = Library.rebuilt(take.parent).recordings()
    assert (entry.episodes, entry.corrections) == ({}, 3)
    found = analyze(take)
    assert found.summary["unusable_seconds"]["excluded"] == 3 and found.table("episodes").empty
    assert found.table("hrv").corrections[0] == 3 and "3 corrections by ada" in found.summary["notes"][-1]
    assert "without its corrections" in analyze(take, channel=0).summary["notes"][-1]
    assert "3 corrections by ada" in export(Stretch(take), "wfdb", tmp_path / "x").notes[0]
    marks = wfdb.rdann(str(tmp_path / "x"), "atr")
    assert marks.symbol.count("V") == 1 and any("3 corrections by ada" in note for note in marks.aux_note)
    export(Stretch(take), "nn", tmp_path / "nn.txt")
    assert len(np.loadtxt(tmp_path / "nn.txt")) == found.summary["hrv"]["normal"]["intervals"] > 20
    assert "without the recording's corrections" in export(Stretch(take), "events", tmp_path / "e").notes[0]
    assert '"af"' in (tmp_path / "e").read_text()


def test_the_search_stops_at_ectopic_beats_and_at_a_missed_one_until_it_is_confirmed(take):
    assert [next_beat(take, t, "ectopic").t for t in (0, 7.6)] == [7.6, 15.6]
    assert next_beat(take, 15.6, "ectopic", backwards=True).t == 7.6
    assert next_beat(take, 7.6, "ectopic", backwards=True) is None
    correct(take, c.DeleteBeat(12.4), "ada")
    assert (found := next_beat(take, 0, "doubtful")).t == 13.2 and "missing" in found.reason
    correct(take, c.RelabelBeat(13.2, "N"), "ada")
    assert next_beat(take, 0, "doubtful").t == 22.0
