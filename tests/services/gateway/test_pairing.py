"""Tokens, pairing, TLS, and the settings that are refused before a run."""

import json
import re
import socket
import ssl

import pytest

from cardiobus import CardiobusError
from cardiobus.runtime.data_dir import DataDir
from cardiobus.services.gateway import addresses
from cardiobus.services.gateway.access import certificate, tokens
from cardiobus.services.gateway.access.tokens import Tokens
from cardiobus.services.gateway.service import Settings, check
from support import cardiobus, refusal
from support.gateway import Served
from support.recordings import NASTY


def said(served):
    return "\n".join(note.text for note in served.on_bus(served.gateway.status).notes)


def pair(served, code):
    return served.request("POST", "/api/session", {"code": code})


def test_lan_serves_tls_and_prints_a_code_that_pairs_once(tmp_path):
    with Served(tmp_path, lan=True) as served:
        printed, made = said(served), certificate.fingerprint(certificate.made_path(served.data))
        (code,) = re.findall(rf"https://\S+:{served.port}/#pair=(\S+)", printed)
        assert "█" in printed and made in printed
        assert served.request("GET", "/api/session").status == 401
        assert code not in json.dumps(served.get("/api/pipeline", served.token()))

        paired = pair(served, code.lower().replace("-", " "))
        assert paired.json["role"] == "operator" and pair(served, code).status == 401
        cookie, *traits = paired.headers["Set-Cookie"].split("; ")
        assert {"HttpOnly", "Secure", "SameSite=Strict"} <= set(traits)
        files = [path.read_bytes() for path in served.data.root.rglob("*") if path.is_file()]
        assert not any(cookie.split("=")[1].encode() in content for content in files)

        session = {"path": "/api/session", "headers": {"Cookie": cookie}}
        assert [served.request(method, **session).status for method in ("GET", "DELETE", "GET")] == [
            200,
            200,
            401,
        ]
        port = served.port
    with Served(tmp_path, lan=True) as again:
        assert again.port == port and certificate.fingerprint(certificate.made_path(again.data)) == made
    for name in ("key.pem", "tokens.json"):
        assert (again.data.root / "gateway" / name).stat().st_mode & 0o077 == 0


def test_a_code_expires_and_a_sender_cannot_pair(tmp_path, monkeypatch):
    with Served(tmp_path, tokens=True) as served:
        monkeypatch.setattr(tokens, "PAIRING_S", -1)
        assert pair(served, Tokens(served.data).invite(None, "viewer")).status == 401
        assert pair(served, served.token("sender")).status == 401
        assert pair(served, served.token("viewer", ["ada"])).json["subjects"] == ["ada"]


def test_a_given_certificate_is_served(tmp_path):
    (other := DataDir.at(tmp_path / "other")).create()
    certificate.made_context(other, Settings())
    given = certificate.made_path(other)
    with Served(tmp_path, certificate=str(given), key=str(given.with_name("key.pem"))) as served:
        assert served.scheme == "https" and served.get("/api/session")["local"]
        served.tls = ssl.create_default_context()
        with pytest.raises(ssl.SSLCertVerificationError):
            served.get("/api/session")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"certificate": "absent.pem"}, "absent.pem.*No such file"),
        ({"certificate": __file__}, "not PEM"),
        ({"key": "key.pem"}, "no certificate"),
        ({"alarms": ("vg",)}, "no alarm 'vg'"),
        ({"files": (__file__,)}, "is no folder"),
        ({"osc_from": ("tablet",)}, "osc_from"),
    ],
)
def test_bad_settings_are_refused_in_one_line(settings, words):
    with pytest.raises(CardiobusError, match=words):
        check(Settings(port=0, **settings))


def test_a_busy_port_is_refused_if_asked_for_and_avoided_if_not(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        with pytest.raises(CardiobusError, match=f"port {port}: address already in use"):
            check(Settings(port=port))
        monkeypatch.setattr(addresses, "USUAL_PORT", port)
        with addresses.listen(Settings()) as other:
            assert other.getsockname()[0] == "127.0.0.1" and other.getsockname()[1] != port


def test_the_token_command(tmp_path):
    with Served(tmp_path, tokens=True) as served:
        where = ("--data-dir", served.data.root)
        secret = cardiobus(
            "token", "create", "dr-ito", "--subject", NASTY, "--days", 2, *where
        ).stdout.strip()
        assert served.get("/api/session", secret)["subjects"] == [NASTY]
        assert "already" in refusal("token", "create", "dr-ito", *where)
        code = re.search(r"\w{4}-\w{4}-\w{4}", cardiobus("token", *where, "pair", "wall").stdout)[0]
        assert pair(served, code).json["role"] == "viewer"
        listing = cardiobus("token", "list", *where).stdout
        assert NASTY in listing and "wall" in listing and secret not in listing
        cardiobus("token", "revoke", "dr-ito", *where)
        assert served.request("GET", "/api/session", token=secret).status == 401
        changes = [entry["command"] for entry in served.get("/api/changes", served.token())]
        assert changes == ["token revoke", "pair", "token pair", "token create"]


@pytest.mark.parametrize("given", [("", "viewer"), ("a\nb", "viewer"), ("a", "admin"), ("a", "viewer", [""])])
def test_a_bad_token_is_not_made(tmp_path, given):
    with pytest.raises(CardiobusError):
        Tokens(DataDir.at(tmp_path)).create(*given)
    assert Tokens(DataDir.at(tmp_path)).all() == []
