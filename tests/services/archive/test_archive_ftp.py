import hashlib

import numpy as np
import pytest

from cardiobus.errors import CardiobusError
from cardiobus.formats.library.correcting import correct
from cardiobus.formats.recording import Writer, corrections
from cardiobus.runtime.data_dir import DataDir
from cardiobus.services.archive.sender import Sender, exchange
from cardiobus.services.archive.settings import Destination
from cardiobus.services.archive.targets import target_for
from cardiobus.services.gateway.access.certificate import fingerprint
from support import cardiobus, refusal
from support.recordings import play, record
from support.servers import PASSWORD, ftp_server, made_certificate, proftpd


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("FTP_PASSWORD", PASSWORD)
    return DataDir.at(tmp_path / "data")


@pytest.fixture
def root(tmp_path):
    return tmp_path / "ftp"


def send(data, url, say=print, **options):
    """As a new process would."""
    return exchange(Sender(data, "clinic", Destination(url=url, **options), say))


def stored(root):
    return {path.name: path.read_bytes() for path in root.glob("ecg/lab/*")}


def whole(path):
    line = f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}\n"
    return {path.name: path.read_bytes(), f"{path.name}.sha256": line.encode()}


def cut_midway(data, server, path, **options):
    server.cut_after = server.received + path.stat().st_size // 2
    (problem,) = send(data, server.url, **options)
    assert problem.startswith("1 recording waits for clinic")


@pytest.mark.parametrize("secure", [False, True])
def test_an_upload_cut_midway_goes_on_and_arrives_whole(tmp_path, data, root, secure):
    path = record(data.recordings, 60)
    tls = made_certificate(tmp_path / "tls") if secure else None
    options = {"fingerprint": fingerprint(tls[0])} if secure else {}
    with ftp_server(root, tls) as server:
        cut_midway(data, server, path, **options)
        ((name, half),) = stored(root).items()
        assert name.endswith(".part") and 0 < len(half) < path.stat().st_size
        assert send(data, server.url, **options) == send(data, server.url, **options) == []
    assert stored(root) == whole(path)
    assert (server.received, server.logins) == (sum(map(len, whole(path).values())), 2)


def test_a_part_that_was_damaged_on_the_server_is_sent_anew(data, root):
    path = record(data.recordings, 60)
    with ftp_server(root) as server:
        cut_midway(data, server, path)
        (part,) = root.rglob("*.part")
        part.write_bytes(part.read_bytes()[::-1])
        assert "arrived damaged" in send(data, server.url)[0] and stored(root) == {}
        assert send(data, server.url) == []
    assert stored(root) == whole(path)


def test_only_finished_recordings_of_the_chosen_subjects_go_and_again_if_they_grow(data, root):
    def grow(seconds):
        writer = Writer(path)
        play(writer, seconds)
        writer.seal()

    path = record(data.recordings, 30, seal=False, subject="anna")
    record(data.recordings, 5, subject="bo")
    (data.recordings / "junk.mcap").write_bytes(b"junk")
    with ftp_server(root) as server:
        assert send(data, server.url, subjects=("anna",)) == [] and server.logins == 0
        grow(40)
        cut_midway(data, server, path, subjects=("anna",))
        for seconds in (50, 60):
            grow(seconds)
            assert send(data, server.url, subjects=("anna",)) == []
            assert stored(root) == whole(path)


def test_a_lost_ledger_costs_no_second_upload(data, root):
    path = record(data.recordings, 10)
    with ftp_server(root) as server:
        send(data, server.url)
        (data.root / "archive" / "sent" / "clinic.json").write_text("{")
        assert send(data, server.url) == []
    assert server.logins == 2 and server.received < 2 * path.stat().st_size


def test_a_server_that_cannot_be_read_or_written_is_reported(data, root):
    path, said = record(data.recordings, 10), []
    with ftp_server(root, rights="elm") as server:
        assert "clinic refuses" in send(data, server.url)[0]
    with ftp_server(root, rights="eldfmw") as server:
        assert send(data, server.url, said.append) == []
    assert stored(root) == whole(path) and "only its size is checked" in said[0]


def test_the_password_goes_only_to_the_right_certificate(tmp_path, data, root):
    record(data.recordings, 5)
    tls, other = made_certificate(tmp_path / "tls"), made_certificate(tmp_path / "other")
    with ftp_server(root, tls) as server:
        for options in ({}, {"fingerprint": fingerprint(other[0])}, {"ca": str(other[0])}):
            assert "certificate is not trusted" in send(data, server.url, **options)[0]
        assert server.logins == 0
        assert send(data, server.url, ca=str(tls[0])) == [] and server.logins == 1
    with ftp_server(root) as server:
        assert "does not offer TLS" in send(data, server.url.replace("ftp", "ftps", 1))[0]
        assert server.logins == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"url": "http://archive.invalid", "token": "hunter2", "insecure": True}, "this machine only"),
        ({"url": "ftp://ada:hunter2@archive.invalid"}, "insecure = true"),
        ({"url": "ftps://ada:hunter2/x@archive.invalid"}, "url is"),
        ({"url": "sftp://ada:hunter2@archive.invalid"}, "url is"),
        ({"url": "https://archive.invalid"}, "token is"),
        ({"url": "https://archive.invalid", "token": "hunter2\nX: y"}, "token is"),
        ({"url": "https://archive.invalid", "token": "${NO_SUCH_TOKEN}"}, "is not set"),
        ({"url": "https://archive.invalid", "fingerprint": ""}, "64 hexadecimal"),
        ({"url": "https://archive.invalid", "ca": "absent.pem"}, "no readable PEM"),
        ({"url": "ftp://127.0.0.1", "fingerprint": "0" * 64}, "needs TLS"),
    ],
)
def test_a_wrong_target_is_refused_before_any_connection_and_without_its_secrets(options, words):
    with pytest.raises(CardiobusError, match=words) as refused:
        target_for("clinic", Destination(**options))
    assert "hunter2" not in str(refused.value)


def test_the_command_sends_without_a_run_even_what_a_power_cut_left_open(tmp_path, data, root, monkeypatch):
    path, config = record(data.recordings, 10, seal=False), tmp_path / "lab.toml"
    flags = config, "--data-dir", data.root
    with ftp_server(root) as server:
        config.write_text(f'[archive.to.clinic]\nurl = "{server.url}"')
        monkeypatch.setenv("FTP_PASSWORD", "hunter2")
        line = refusal("archive", "send", *flags)
        assert "refuses the login" in line and "hunter2" not in line
        status = cardiobus("archive", "status", *flags).stdout
        assert "0 sent, 1 waiting" in status and "hunter2" not in status
        monkeypatch.setenv("FTP_PASSWORD", PASSWORD)
        assert f"Sent {path.stem} to clinic" in cardiobus("archive", "send", *flags).stdout
    assert stored(root) == whole(path)


@pytest.mark.parametrize("overwrite", ["on", "off"])
def test_proftpd_that_will_not_resume_gets_the_recording_and_its_longer_version(data, root, overwrite):
    path = record(data.recordings, 20)
    part = root / "ecg" / "lab" / f"{path.name}.{hashlib.sha256(path.read_bytes()).hexdigest()[:16]}.part"
    part.parent.mkdir(parents=True)
    part.write_bytes(path.read_bytes()[:5000])
    with proftpd(root, overwrite) as url:
        assert send(data, url) == []
        assert stored(root) == whole(path)
        writer = Writer(path)
        writer.add_samples(writer.stop, np.zeros((100, len(writer.header.signal.channels)), np.float32))
        writer.seal()
        assert send(data, url) == []
    assert stored(root) == whole(path)


def test_corrections_follow_their_recording(data, root):
    path = record(data.recordings, 10)
    with ftp_server(root) as server:
        for t in (2.0, 2.8):
            correct(path, corrections.DeleteBeat(t), "bo")
            assert send(data, server.url) == []
    beside = path.with_suffix(".corrections.json")
    assert stored(root) == whole(path) | {beside.name: beside.read_bytes()}
