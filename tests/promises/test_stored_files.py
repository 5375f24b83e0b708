"""The second promise: what a release stored opens whole in every later one.

v1/ was written by release 0.1.0 from the simulated patient, and must never be changed.
"""

import hashlib
import shutil
from pathlib import Path

import pytest

import cardiobus
import support
from cardiobus.deploy.placement import Placement
from cardiobus.deploy.plan import parse_config, plan
from cardiobus.deploy.preflight import check_sections
from cardiobus.formats.library import Library
from cardiobus.runtime.config import read_toml
from cardiobus.runtime.data_dir import DataDir
from support.live import read_events

SAMPLES_SHA256 = "7c7a4995b1b6e5ab85b5245addc6ed61fe8609c35d4b7f25bb0f3c532ca0e4d8"


@pytest.fixture
def v1(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("v1"), tmp_path / "v1"))


def test_the_recording_gives_its_samples_and_events(v1):
    (path,) = (v1 / "recordings").glob("*.mcap")
    record = cardiobus.read(path)
    assert (record.rate, record.samples.shape) == (250, (7500, 1))
    assert hashlib.sha256(record.samples.tobytes()).hexdigest() == SAMPLES_SHA256

    support.cardiobus("export", "--format", "events", "--out", v1 / "now.jsonl", "--data-dir", v1)
    then, now = read_events(v1 / "events.jsonl"), read_events(v1 / "now.jsonl")
    # A later release may give an event more fields.
    assert [{key: new[key] for key in old} for old, new in zip(then, now, strict=True)] == then


@pytest.mark.parametrize("opening", [Library, Library.rebuilt], ids=["as stored", "rebuilt"])
def test_the_index_gives_its_entries_and_notes(v1, opening):
    library = opening(v1 / "recordings")
    (entry,) = library.recordings()
    assert (entry.subject, entry.end, entry.beats, entry.episodes) == ("simulated", 30, 44, {"af": 1})
    assert [marker.text for marker in library.markers(entry.name)] == ["a marker"]
    assert [(note.text, note.t) for note in library.notes(entry.name)] == [("a note", 12)]


def test_the_config_plans_the_same_run(v1):
    manifest = plan(parse_config(read_toml(v1 / "config.toml"), "v1"), None, v1)
    check_sections(manifest)
    (source,) = (program.source for program in manifest.programs if program.source)
    assert (source.subject, source.speed, source.duration) == ("simulated", 4, 30)
    assert [program.service for program in manifest.programs].count("classifier") == 2
    assert manifest.config.settings["sound"]["design"] == "marimba"


@pytest.mark.parametrize(("laptop", "node"), [({}, "laptop"), ({"services": ["detector"]}, None)])
def test_a_stored_move_holds_until_the_config_places_the_service_anew(tmp_path, laptop, node):
    data = DataDir(Path(shutil.copytree(Path(__file__).with_name("placement-v1"), tmp_path / "data")))
    nodes = {"pi": {"address": "127.0.0.1:5570"}, "laptop": laptop}
    moves = Placement(data, plan(parse_config({"nodes": nodes}, "test"), "pi", tmp_path)).moves
    assert getattr(moves.get("detector"), "node", None) == node
