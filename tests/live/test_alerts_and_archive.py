import io
import socket

import numpy as np
from PIL import Image

from support import wait_for
from support.gateway import Served
from support.live import Instance
from support.recordings import NASTY, record
from support.servers import PASSWORD, MailServer, Webhook, ftp_server

CONFIG = """
[[source]]
input = "sim:vf"
subject = "{subject}"
speed = 4

[bus]
hang_s = 120

[alerts]
quiet_s = 0

[alerts.to]
stalled = "mailto://127.0.0.1:{stalled}?from=lab@example.org&to=nobody@example.org&cto=200"
mail = "{mail}"
web = "{web}"

[[alerts.rule]]
labels = ["vf"]

[archive]
notes_every_s = 1

[archive.to.clinic]
url = "{clinic}"
token = "${{ARCHIVE_TOKEN}}"

[archive.to.ftp]
url = "{ftp}"
"""


def test_a_vf_episode_sends_exactly_one_alert_whatever_is_killed_and_the_recording_follows(tmp_path):
    mail, stalled = MailServer(), socket.create_server(("127.0.0.1", 0))
    with (
        Webhook() as web,
        Served(tmp_path / "clinic") as clinic,
        ftp_server(tmp_path / "ftp") as ftp,
        stalled,
    ):
        config = CONFIG.format(
            subject=NASTY,
            stalled=stalled.getsockname()[1],
            mail=mail.url("ada:${FTP_PASSWORD}@"),
            web=web.url,
            clinic=clinic.url,
            ftp=ftp.url,
        )
        secrets = {"FTP_PASSWORD": PASSWORD, "ARCHIVE_TOKEN": clinic.token("sender")}
        earlier = record(tmp_path / "home" / "data" / "recordings", 10, subject="anna")
        with Instance(tmp_path / "home", config=config, env=secrets) as run:

            def alerts():
                return run.status().get("alerts", {})

            def has_sent(name):
                return alerts().get("info", {}).get("to", {}).get(name) == {"sent": 1, "waiting": 0}

            run.ready()
            wait_for(lambda: has_sent("web"), "the webhook, while one server stalls and one is down", 200)
            wait_for(lambda: "Alerts to mail wait" in str(alerts().get("alarms")), "the alarm")
            killed = run.kill("alerts", "classifier", "archive")
            with mail:
                wait_for(lambda: has_sent("mail"), "the mail, from the outbox")
                # With its checkpoint gone, the service hears the whole stream again.
                killed += run.kill("alerts")
                (run.data.state / "alerts" / "checkpoint").unlink()
                wait_for(lambda: run.pid("alerts") not in killed, "the restart")

                (name,) = wait_for(lambda: [entry["name"] for entry in clinic.get("/api/recordings")])
                clinic.request("POST", f"/api/recordings/{name}/notes", {"text": "Please call"})
                wait_for(lambda: f"{earlier.stem}: Please call" in run.output, "the note")
                status = str(run.status())
                stalled.close()
                run.interrupt()

    assert len(mail.mails) == len(web.posts) == 1
    assert (
        mail.mails[0]["Subject"] == web.posts[0]["title"] == f"Ventricular fibrillation or flutter: {NASTY}"
    )
    (strip,) = mail.mails[0].iter_attachments()
    inked = np.asarray(Image.open(io.BytesIO(strip.get_content())).convert("L")) < 120
    assert inked.any(axis=0).mean() > 0.3
    assert "Alerts that wait for stalled: 1" in run.output and "waiting" in run.cli("alerts").stdout

    recordings = sorted(each.path.read_bytes() for each in run.recordings())
    assert len(recordings) == 2
    for folder in (clinic.data.recordings, tmp_path / "ftp"):
        assert sorted(path.read_bytes() for path in folder.rglob("*.mcap")) == recordings

    written = [path.read_bytes() for path in run.folder.rglob("*") if path.is_file()] + [status.encode()]
    assert not [
        secret for secret in ("s3cr", secrets["ARCHIVE_TOKEN"]) if secret.encode() in b"".join(written)
    ]
