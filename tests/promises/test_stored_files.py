"""The second promise: what a release stored opens whole in every later one.

Release 0.1.0 wrote v1/, outputs-v1/, services-v1/ and exchange-v1/, and release 0.2.0 the other folders.
The signals are the simulated patient's, and the key opens nothing. None may ever be changed.
tests/study opens study-v1/.
"""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import cardiobus
import support
from cardiobus.bus import keys
from cardiobus.deploy.placement import Placement
from cardiobus.deploy.plan import parse_config, plan
from cardiobus.deploy.preflight import check_sections
from cardiobus.formats.library import Library
from cardiobus.formats.recording.corrected import CorrectedRecording
from cardiobus.heart.events import Beat, BeatClass, Episode
from cardiobus.heart.ml import weights
from cardiobus.heart.ml.network import Network
from cardiobus.runtime.config import read_toml
from cardiobus.runtime.data_dir import DataDir
from cardiobus.services.alerts import outbox
from cardiobus.services.archive import ledger
from cardiobus.services.archive.inbox import Inbox
from cardiobus.services.archive.protocol import Offer
from cardiobus.services.gateway.access.tokens import Token, Tokens
from support.gateway import Served
from support.live import read_events

SAMPLES = {
    "v1": (250, (7500, 1), "7c7a4995b1b6e5ab85b5245addc6ed61fe8609c35d4b7f25bb0f3c532ca0e4d8"),
    "v2": (100, (1600, 3), "0fda5a07e8988b47bc964a2a4264b3eb38bf5b0dad4a19c9dc73fd85816fbd15"),
}


def copied(name, folder):
    return Path(shutil.copytree(Path(__file__).with_name(name), folder / name))


@pytest.fixture
def v1(tmp_path):
    return copied("v1", tmp_path)


@pytest.fixture
def v2(tmp_path):
    return copied("v2", tmp_path)


@pytest.mark.parametrize("release", SAMPLES)
def test_the_recording_gives_its_samples_and_events(tmp_path, release):
    data = copied(release, tmp_path)
    record = cardiobus.read(*(data / "recordings").glob("*.mcap"))
    digest = hashlib.sha256(record.samples.tobytes()).hexdigest()
    assert (record.rate, record.samples.shape, digest) == SAMPLES[release]

    support.cardiobus("export", "--format", "events", "--out", data / "now.jsonl", "--data-dir", data)
    then, now = read_events(data / "events.jsonl"), read_events(data / "now.jsonl")
    # A later release may give an event more fields.
    assert [{key: new[key] for key in old} for old, new in zip(then, now, strict=True)] == then


def layout(value, path=""):
    """Each key of a JSON value, with the type of what it holds unless that is null."""
    if isinstance(value, dict):
        return {path}.union(*(layout(inner, f"{path}.{key}") for key, inner in value.items()))
    if isinstance(value, list):
        return {path}.union(*(layout(inner, f"{path}[]") for inner in value))
    return {path} if value is None else {path, f"{path}: {type(value).__name__}"}


@pytest.mark.parametrize(
    ("command", "written"),
    [
        ("analyze --no-report --out .", "tour/summary.json"),
        ("patient --out tour.wav", "tour.beats.json"),
        ("patient verify --json tour.mcap", "verification.json"),
    ],
)
def test_a_program_that_reads_an_output_still_finds_its_keys(v1, monkeypatch, command, written):
    monkeypatch.chdir(v1)
    shutil.copy(*(v1 / "recordings").glob("*.mcap"), "tour.mcap")
    printed = support.cardiobus(*command.split(), "tour.mcap").stdout
    if "--json" in command:
        Path(written).write_text(printed)
    stored = Path(__file__).with_name("outputs-v1") / Path(written).name
    then, now = (layout(json.loads(path.read_text())) for path in (stored, v1 / written))
    assert then - now == set()


def test_every_kind_of_correction_still_holds(v2):
    recording = CorrectedRecording(*(v2 / "recordings").glob("*.mcap"))
    assert (recording.header.sensor, recording.signal.species) == ("chest", "infant")
    times = [round(beat.t, 2) for beat in recording.events(kinds=[Beat])]
    assert (times[:5], times[-2:]) == ([0.5, 1.33, 2.25, 2.99, 3.93], [12.21, 15.57])
    assert "".join(each.label for each in recording.events(kinds=[BeatClass])) == "NNSNNNFNVVNNVNNN"
    assert list(recording.events(kinds=[Episode])) == []
    assert recording.corrections.statement().startswith("With 7 corrections by dr-ada (revision 9")


def test_stored_weights_give_the_same_score(v2):
    with weights.using(v2):
        assert Network("network", ["a", "b"]).scores(np.float32([1, 2])) == [10]


def test_a_config_with_a_stage_of_its_own_plans_the_same_run(v2):
    manifest = plan(parse_config(read_toml(v2 / "config.toml"), "v2"), None, v2)
    programs = {program.name: program for program in manifest.programs}
    assert (programs["source"].source.name, programs["source"].source.species) == ("chest", "infant")
    assert programs["filter"].process == programs["detector"].process == "heart"
    assert "tempo" in programs and manifest.config.stages["tempo"].settings == {"intervals": 4}


def test_waiting_alerts_sent_recordings_and_tokens_are_remembered(tmp_path):
    data = DataDir(copied("services-v1", tmp_path))
    (alert,) = outbox.read(data)
    assert (alert.recipient, alert.label, alert.t, alert.state) == ("doctor", "vf", 12.5, "waiting")
    sent = ledger.read(data, "clinic", "https://clinic.example.org").entries["ada.mcap"]
    assert (sent.name, sent.notes) == ("ada_from-home", ["n1"])
    token = Tokens(data).find("cbt_stEl0tIyE_DOHTJYBw2kqd35aS7QLrDg_MMEjm30_Z0")
    assert (token.name, token.role, token.subjects) == ("dr-ito", "viewer", ("ada",))


def test_the_log_of_changes_is_still_served(tmp_path):
    copied("services-v1", tmp_path).rename(tmp_path / "data")
    with Served(tmp_path) as served:
        oldest = served.get("/api/changes", served.token())[-1]
    assert (oldest["who"], oldest["command"], oldest["arguments"]) == (
        "command line",
        "volume",
        {"volume": 0.5},
    )


def test_a_node_keeps_its_key_and_a_cut_upload_goes_on(tmp_path):
    data = DataDir(copied("exchange-v1", tmp_path))
    assert keys.load(data.keys).public == "^Thzfa{AbG?*Ne6gfHIb+<d-GQfJg4c/atEVWkIy"
    inbox = Inbox(data, Token("1", "home", "sender"))
    assert inbox.offer("0" * 64, Offer("ada", 100)).received == len(b"first bytes")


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
    data = DataDir(copied("placement-v1", tmp_path))
    nodes = {"pi": {"address": "127.0.0.1:5570"}, "laptop": laptop}
    moves = Placement(data, plan(parse_config({"nodes": nodes}, "test"), "pi", tmp_path)).moves
    assert getattr(moves.get("detector"), "node", None) == node
