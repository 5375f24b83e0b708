import hashlib

import pytest

from cardiobus.formats.library import Library
from cardiobus.formats.library.correcting import correct
from cardiobus.formats.recording import Writer, corrections
from cardiobus.runtime.data_dir import DataDir
from cardiobus.services.archive import inbox
from cardiobus.services.archive.protocol import NOTES, UPLOADS
from cardiobus.services.archive.sender import Sender, exchange
from cardiobus.services.archive.settings import Destination
from cardiobus.services.archive.targets import gateway
from cardiobus.services.gateway.access.certificate import fingerprint
from cardiobus.services.gateway.access.tokens import Tokens
from support import wait_for
from support.gateway import Served
from support.recordings import NASTY, play, record
from support.servers import Wire, made_certificate


@pytest.fixture
def clinic(tmp_path):
    with Served(tmp_path / "clinic", tokens=True, max_upload_mb=1) as served:
        yield served


@pytest.fixture
def home(tmp_path):
    return DataDir.at(tmp_path / "home")


def send(data, url, token, say=print, **options):
    """As a new process would."""
    return exchange(Sender(data, "clinic", Destination(url=url, token=token, **options), say))


def shelved(served):
    return sorted(served.data.recordings.glob("*.mcap"))


def parts(served):
    return list(served.data.root.glob("archive/incoming/*/*.part"))


def route(content):
    return f"{UPLOADS}/{hashlib.sha256(content).hexdigest()}"


def offer(served, token, content, subject=NASTY):
    return served.request("PUT", route(content), {"subject": subject, "size": len(content)}, token=token)


def upload(served, token, content, subject=NASTY):
    assert offer(served, token, content, subject).json == {"received": 0, "name": None}
    return served.request("PATCH", f"{route(content)}?offset=0", content, token=token)


def test_an_upload_cut_midway_goes_on_after_both_ends_restart_and_arrives_whole(tmp_path, home, monkeypatch):
    monkeypatch.setattr(gateway, "PIECE_BYTES", 50_000)
    path = record(home.recordings, 120)
    size, (certificate, key) = path.stat().st_size, made_certificate(tmp_path / "tls")
    settings, pin = {"certificate": str(certificate), "key": str(key)}, fingerprint(certificate)
    with Served(tmp_path / "clinic", **settings) as clinic, Wire(clinic.port) as wire:
        token, wire.cut_after = clinic.token("sender"), size // 2
        wire.before_cut = lambda: wait_for(lambda: parts(clinic)[0].stat().st_size > size // 2 - 25_000)
        (problem,) = send(home, f"https://127.0.0.1:{wire.port}", token, fingerprint=pin)
        assert problem.startswith("1 recording waits") and not shelved(clinic)
    assert "connection refused" in send(home, clinic.url, token, fingerprint=pin)[0]
    with Served(tmp_path / "clinic", **settings) as clinic, Wire(clinic.port) as wire:
        assert send(home, f"https://127.0.0.1:{wire.port}", token, fingerprint=pin) == []
    assert [each.read_bytes() for each in shelved(clinic)] == [path.read_bytes()]
    assert size > 150_000 and wire.carried < size // 2 + 35_000 and not parts(clinic)


def test_the_token_goes_only_to_the_right_certificate(tmp_path, home):
    record(home.recordings, 5)
    (certificate, key), (other, _) = made_certificate(tmp_path / "tls"), made_certificate(tmp_path / "other")
    with Served(tmp_path / "clinic", certificate=str(certificate), key=str(key)) as clinic:
        token = clinic.token("sender")
        for options in ({}, {"fingerprint": fingerprint(other)}, {"ca": str(other)}):
            assert "certificate is not trusted" in send(home, clinic.url, token, **options)[0]
        assert not (clinic.data.root / "archive").exists()
        assert "needs a valid token" in send(home, clinic.url, "wrong", ca=str(certificate))[0]
        assert send(home, clinic.url, token, ca=str(certificate)) == [] and shelved(clinic)


def test_a_clinician_sees_the_granted_subject_and_the_sender_gets_each_note_once(clinic, home):
    mine, said = record(home.recordings, 10).stem, []
    record(home.recordings, 10, subject="bo", stream="s2")
    token, doctor = clinic.token("sender"), clinic.token("viewer", [NASTY], name="Dr Ada")
    assert send(home, clinic.url, token) == []
    (name,) = [entry["name"] for entry in clinic.get("/api/recordings", doctor)]
    assert name.startswith(mine) and len(shelved(clinic)) == 2
    library = Library(home.recordings)
    library.refresh()

    def notes_after(text=None):
        if text:
            posted = clinic.request(
                "POST", f"/api/recordings/{name}/notes", {"text": text, "t": 5}, token=doctor
            )
            assert posted.status == 201
        assert send(home, clinic.url, token, said.append) == []
        return [(note.author, note.text, note.t) for note in library.notes(mine)]

    assert notes_after("Call\x1b[2J me") == notes_after() == [("Dr Ada (clinic)", "Call\x1b[2J me", 5)]
    assert said == [f"Note from Dr Ada (clinic) on {mine}: Call [2J me"]
    (home.root / "archive" / "sent" / "clinic.json").unlink()
    assert len(notes_after()) == 1
    library.remove_note(mine, library.notes(mine)[0].id)
    assert notes_after("All is well") == [("Dr Ada (clinic)", "All is well", 5)]


def test_one_sender_can_neither_overwrite_nor_read_anothers(clinic, home, tmp_path):
    one, two = clinic.token("sender", name="Lab"), clinic.token("sender", name="lab")
    genuine, same_stream = record(home.recordings, 10).read_bytes(), record(tmp_path / "x", 20).read_bytes()
    offer(clinic, one, genuine)
    assert clinic.request("PATCH", f"{route(genuine)}?offset=0", b"x", token=two).status == 404
    name = upload(clinic, one, genuine).json["name"]
    clinic.request("POST", f"/api/recordings/{name}/notes", {"text": "private"}, token=clinic.token("viewer"))
    assert offer(clinic, two, genuine).json == {"received": 0, "name": None}
    assert upload(clinic, two, same_stream).json["name"] != name
    assert (clinic.data.recordings / f"{name}.mcap").read_bytes() == genuine
    assert clinic.get(NOTES, two) == {} and clinic.request("GET", f"{NOTES}/{name}", token=two).status == 404
    for subjects, seen in ((None, [name]), (["bo"], [])):
        Tokens(clinic.data).revoke("Lab")
        assert list(clinic.get(NOTES, clinic.token("sender", subjects, name="Lab"))) == seen


def test_a_recording_may_grow_but_not_shrink(clinic, home):
    path, token = record(home.recordings, 10), clinic.token("sender")
    short = path.read_bytes()
    send(home, clinic.url, token)
    writer = Writer(path)
    play(writer, 20)
    writer.seal()
    assert send(home, clinic.url, token) == []
    for receipt in clinic.data.root.glob("archive/incoming/*/*.json"):
        receipt.unlink()
    assert "longer" in upload(clinic, token, short).json["error"]
    assert [each.read_bytes() for each in shelved(clinic)] == [path.read_bytes()]


def test_a_refused_recording_holds_up_no_other(clinic, home):
    record(home.recordings, 5, subject="anna")
    taken = record(home.recordings, 5, subject="bo")
    (problem,) = send(home, clinic.url, clinic.token("sender", ["bo"]))
    assert "clinic refuses" in problem and "_anna_" in problem and "not granted" in problem
    assert [each.read_bytes() for each in shelved(clinic)] == [taken.read_bytes()]


def test_nothing_but_a_whole_recording_of_the_granted_subject_is_kept(clinic, home, tmp_path):
    token = clinic.token("sender", [NASTY])
    good = record(home.recordings, 5).read_bytes()
    others = record(tmp_path / "x", 5, subject="bo").read_bytes()
    for content in (b"not a recording", good[:-100], others):
        assert upload(clinic, token, content).status == 400
    offer(clinic, token, good)
    for offset, body, status in ((7, good, 409), (0, good[::-1], 409), (0, good, 404), (-1, b"", 400)):
        assert clinic.request("PATCH", f"{route(good)}?offset={offset}", body, token=token).status == status
    assert not shelved(clinic) and not parts(clinic)
    assert (
        clinic.request("PUT", f"{UPLOADS}/..%2Fx", {"subject": NASTY, "size": 1}, token=token).status == 400
    )


def test_sizes_partial_uploads_and_the_disk_are_bounded(clinic, monkeypatch):
    token = clinic.token("sender")
    assert offer(clinic, token, bytes(1_000_001)).status == 413
    for size in range(1, 10):
        assert offer(clinic, token, bytes(size)).status == 200
    assert len(parts(clinic)) == inbox.MAX_PARTIAL
    assert clinic.request("PATCH", f"{route(bytes(9))}?offset=0", bytes(10), token=token).status == 413
    monkeypatch.setattr(inbox, "KEPT_FREE_BYTES", 10**18)
    assert offer(clinic, token, bytes(99)).status == 507


def test_corrections_go_both_ways_once(clinic, home):
    path, token, doctor = (
        record(home.recordings, 10),
        clinic.token("sender", name="pi"),
        clinic.token(name="Dr Ada"),
    )
    assert send(home, clinic.url, token) == []
    route = f"/api/recordings/{clinic.get('/api/recordings', doctor)[0]['name']}"
    correct(path, corrections.DeleteBeat(2.0), "bo")
    assert (
        clinic.request("POST", f"{route}/corrections", {"action": "delete", "t": 2.8}, token=doctor).status
        == 201
    )
    for _ in range(3):
        said = []
        assert send(home, clinic.url, token, said.append) == []
    assert said == []
    assert [each.author for each in corrections.read(path)] == ["bo", "Dr Ada (clinic)"]
    assert [each["author"] for each in clinic.get(route, doctor)["corrections"]] == ["Dr Ada", "bo (pi)"]
