"""Every route, against every kind of caller who must be turned away."""

import json
import re

import pytest

from cardiobus.formats.library import Library
from cardiobus.runtime.control import COMMANDS
from cardiobus.services.gateway.access import guard
from cardiobus.services.gateway.access.tokens import Tokens
from cardiobus.services.gateway.routes import TABLES
from support import ROOT
from support.gateway import UPGRADE, Served, multipart
from support.recordings import NASTY, record

ANYONE, VIEWER, OPERATOR, MANAGER, SENDER = "anyone", "viewer", "operator", "manager", "sender"
ADMITTED = {
    VIEWER: {VIEWER, OPERATOR, MANAGER},
    OPERATOR: {OPERATOR, MANAGER},
    MANAGER: {MANAGER},
    SENDER: {SENDER},
}

# Each route with the least role that it takes, what a caller with only another subject's grant gets
# (200: an answer without this subject), and a request that concerns the subject NASTY.
REQUESTS = {
    "GET /": (ANYONE, 200, {}),
    "GET /page/{file}": (ANYONE, 200, {}),
    "POST /api/session": (ANYONE, 401, {"body": {"code": "AAAA-AAAA-AAAA"}}),
    "GET /api/session": (VIEWER, 200, {}),
    "DELETE /api/session": (VIEWER, 200, {}),
    "GET /api/overview": (VIEWER, 200, {}),
    "GET /api/live": (VIEWER, 101, {"headers": UPGRADE}),
    "GET /api/live/sound": (VIEWER, 403, {"headers": UPGRADE, "query": "subject={subject}"}),
    "GET /api/vocabulary": (VIEWER, 200, {}),
    "POST /api/alarms/{id}/acknowledge": (OPERATOR, 404, {"id": "alarm"}),
    "POST /api/alarms/acknowledge": (OPERATOR, 200, {"body": {}}),
    "POST /api/commands/{command}": (OPERATOR, 403, {"body": {"subject": NASTY}}),
    "GET /api/sources": (MANAGER, 403, {}),
    "GET /api/pipeline": (MANAGER, 403, {}),
    "GET /api/damaged": (MANAGER, 403, {}),
    "GET /api/changes": (MANAGER, 403, {}),
    "GET /api/recordings": (VIEWER, 200, {"query": "subject={subject}"}),
    "POST /api/recordings": (OPERATOR, 403, {"query": "subject={subject}", **multipart({})}),
    "GET /api/recordings/{name}": (VIEWER, 404, {}),
    "GET /api/recordings/{name}/view": (VIEWER, 404, {}),
    "GET /api/recordings/{name}/trend": (VIEWER, 404, {}),
    "GET /api/recordings/{name}/sound": (VIEWER, 404, {"query": "duration=0.1"}),
    "GET /api/recordings/{name}/export": (VIEWER, 404, {"query": "format=mcap"}),
    "GET /api/recordings/{name}/report": (VIEWER, 404, {"query": "duration=-1"}),
    "GET /api/recordings/{name}/next": (VIEWER, 404, {"query": "t=0"}),
    "GET /api/recordings/{name}/hrv": (VIEWER, 404, {"query": "duration=-1"}),
    "POST /api/recordings/{name}/corrections": (OPERATOR, 404, {"body": {"action": "delete", "t": 2}}),
    "POST /api/recordings/{name}/notes": (VIEWER, 404, {"body": {"text": "seen"}}),
    "DELETE /api/recordings/{name}/notes/{id}": (VIEWER, 404, {"id": "note"}),
    "DELETE /api/recordings/{name}": (OPERATOR, 404, {}),
    "PUT /api/archive/uploads/{sha256}": (SENDER, 403, {"body": {"subject": NASTY, "size": 1000}}),
    "PATCH /api/archive/uploads/{sha256}": (SENDER, None, {"query": "offset=0", "body": b"x"}),
    "GET /api/archive/notes": (SENDER, 200, {}),
    "GET /api/archive/notes/{name}": (SENDER, None, {}),
    "PUT /api/archive/corrections/{name}": (SENDER, None, {"body": []}),
}
GUARDED = [route for route, (least, *_) in REQUESTS.items() if least != ANYONE]


class Lab(Served):
    """It wants tokens, and holds a recording, a note and an alarm of the subject NASTY."""

    def __init__(self, folder):
        super().__init__(folder, tokens=True)
        self.recording = record(self.data.recordings, seconds=5)
        self.library = Library(self.data.recordings)
        self.library.refresh()
        note = self.library.add_note(self.recording.stem, "private", "own viewer")
        self.ids = {"note": note.id, "alarm": self.raise_alarm(NASTY, "vf")}
        self.own = {role: self.token(role, [NASTY], f"own {role}") for role in (VIEWER, OPERATOR, SENDER)}
        self.own[MANAGER] = self.token(OPERATOR)

    def send(self, route, token=None, **headers):
        (method, path), given = route.split(), REQUESTS[route][2]
        path = f"{path}?{given.get('query', '')}".format(
            file="icon.svg",
            command="stop",
            name=self.recording.stem,
            id=self.ids.get(given.get("id")),
            sha256="0" * 64,
            subject="".join(f"%{byte:02X}" for byte in NASTY.encode()),
        )
        return self.request(
            method, path, given.get("body"), token=token, headers=given.get("headers", {}) | headers
        )

    def is_untouched(self):
        notes, alarms = (
            self.library.notes(self.recording.stem),
            self.get("/api/overview", self.own[VIEWER])["alarms"],
        )
        return [note.text for note in notes] == ["private"] and len(alarms) == 1


@pytest.fixture
def lab(tmp_path):
    with Lab(tmp_path) as served:
        yield served


def test_the_walk_and_the_manual_cover_every_route():
    served = {f"{route.method} {route.path.replace(':.+', '')}" for table in TABLES for route in table}
    assert served == set(REQUESTS)
    manual = (ROOT / "docs" / "api.md").read_text()
    assert set(re.findall(r"^\| `([A-Z]+ /[^` ]*)`", manual, re.MULTILINE)) == served
    assert all(f"| `{command}` |" in manual for command in COMMANDS)


def test_no_route_serves_a_caller_without_a_valid_token(lab):
    revoked = lab.token(OPERATOR, name="gone")
    Tokens(lab.data).revoke("gone")
    expired = Tokens(lab.data).create("old", OPERATOR, days=1e-12)[1]
    unused_code = Tokens(lab.data).invite(None, OPERATOR)
    for route in GUARDED:
        for token in (None, "cbt_guess", revoked, expired, unused_code):
            assert lab.send(route, token).status == 401, route
    assert lab.is_untouched()


def test_no_route_serves_too_low_a_role(lab):
    for route in GUARDED:
        for role in lab.own.keys() - ADMITTED[REQUESTS[route][0]]:
            assert lab.send(route, lab.own[role]).status == 403, (route, role)
    assert lab.is_untouched()


def test_no_route_tells_of_or_touches_another_subject(lab):
    others = {role: lab.token(role, ["somebody else"]) for role in (OPERATOR, SENDER)}
    assert lab.send("PUT /api/archive/uploads/{sha256}", lab.own[SENDER]).status == 200
    for route, (least, status, _) in REQUESTS.items():
        answer = lab.send(route, others[SENDER if least == SENDER else OPERATOR])
        assert answer.status == status if status else 400 <= answer.status < 500, route
        assert not any(word in answer.body.decode() for word in (NASTY, "private")), route
    (first,) = lab.receive("/api/live", len, others[OPERATOR])
    assert first["alarms"] == first["faults"] == []
    assert lab.is_untouched()


def test_every_route_serves_its_least_role(lab):
    """So the refusals above are not for some other fault. Commands fail for want of services."""
    incomplete = (
        "GET /api/recordings/{name}/hrv",
        "POST /api/commands/{command}",
        "POST /api/recordings",
        "GET /api/recordings/{name}/report",
    )
    for route in GUARDED[:-2]:  # The last two need a recording that a sender has delivered.
        status = lab.send(route, lab.own[REQUESTS[route][0]]).status
        assert status == 400 if route in incomplete else status in (101, 200, 201), route
    assert not lab.recording.exists()


def test_an_operator_of_some_subjects_steers_only_those(lab):
    def status(command, **arguments):
        return lab.command(command, lab.own[OPERATOR], **arguments).status

    for command in set(COMMANDS) - {"choices"}:
        assert status(command) == status(command, subject="other") == status(command, subject=[NASTY]) == 403
    for command in ("status", "add", "restart", "move"):
        assert status(command, subject=NASTY) == 403
    assert status("set", service="sound", changes={"solo": True}, subject=NASTY) == 403
    refused = [json.loads(line) for line in (lab.data.logs / "commands.jsonl").read_text().splitlines()]
    assert {entry["who"] for entry in refused} == {"own operator at 127.0.0.1"} and all(
        e["error"] for e in refused
    )


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.invalid"},
        {"Host": "localhost.invalid:80", "Origin": "http://localhost.invalid:80"},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_no_route_serves_another_site(lab, headers):
    for route, (least, *_) in REQUESTS.items():
        assert lab.send(route, lab.own[SENDER if least == SENDER else MANAGER], **headers).status == 403, (
            route
        )
    assert lab.is_untouched()


def test_the_local_user_needs_no_token_but_other_sites_stay_out(tmp_path):
    with Served(tmp_path) as served:

        def status(path="/api/pipeline", **headers):
            return served.request(
                "GET", path, headers={k.replace("_", "-"): v for k, v in headers.items()}
            ).status

        assert status() == status(Host="localhost:9", Origin="http://localhost:9") == 200
        assert status(Host="rebound.invalid") == status(Host="") == status(Origin="http://x.invalid") == 403
        assert status(Sec_Fetch_Site="cross-site") == status(Sec_Fetch_Site="same-site") == 403
        assert status("/", Sec_Fetch_Site="cross-site") == 200
        assert status(Authorization="Bearer wrong") == 401
        assert status(Authorization=f"Bearer {served.token(VIEWER)}") == status("/api/archive/notes") == 403
        assert status("/page/../service.py") == status("/page/%2e%2e/service.py") == 404


def test_a_further_host_name_means_tokens(tmp_path):
    with Served(tmp_path, hosts=["lab.invalid"]) as served:
        ask = {"method": "GET", "path": "/api/session", "headers": {"Host": "lab.invalid"}}
        assert served.request(**ask).status == served.request("GET", "/api/session").status == 401
        assert served.request(**ask, token=served.token()).status == 200


@pytest.mark.parametrize("path", ["/api/live", "/api/live/sound"])
def test_revoking_a_token_ends_its_open_socket(lab, path):
    def revoke_at_first(messages):
        if len(messages) == 1:
            Tokens(lab.data).revoke("own viewer")

    assert lab.receive(path, revoke_at_first, lab.own[VIEWER])


def test_damaged_tokens_let_nobody_in(lab):
    Tokens(lab.data).path.write_text("{")
    assert lab.send("GET /api/session", lab.own[MANAGER]).status == 401


def test_files_outside_the_listed_folders_cannot_be_played(tmp_path):
    (shared := tmp_path / "shared").mkdir()
    (shared / "a.csv").touch()
    (tmp_path / "private.csv").touch()
    with Served(tmp_path, files=[str(shared)]) as served:
        outside = ["private.csv", "absent.csv", "shared/../private.csv", "shared-too/a.csv", "shared/\0"]
        answers = [served.command("add", input=f"{tmp_path}/{path}") for path in outside]
        assert {(answer.status, answer.body) for answer in answers} == {(403, answers[0].body)}
        for word in (str(shared / "a.csv"), "sim:af"):
            assert "not running" in served.command("add", input=word).json["error"]
        assert served.get("/api/sources")["files"] == [str(shared / "a.csv")]


def test_size_and_rate_are_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(guard, "REQUEST_BURST", 20)
    monkeypatch.setattr(guard, "REQUESTS_PER_S", 1e-6)
    monkeypatch.setattr(guard, "ATTEMPTS_PER_S", 1e-6)
    with Served(tmp_path, max_upload_mb=0.001) as served:
        assert served.command("mark", text="x" * 70_000).status == 413
        assert served.request("POST", "/api/recordings", **multipart({"a.csv": bytes(2000)})).status == 413
        guesses = [served.request("POST", "/api/session", {"code": "guess"}).status for _ in range(11)]
        assert guesses == [401] * 10 + [429]
        assert [served.request("GET", "/").status for _ in range(8)] == [200] * 7 + [429]
        neighbour = served.connect(source="127.0.0.2")
        neighbour.request("GET", "/")
        assert neighbour.getresponse().status == 200
