import base64
import io
import logging
import time
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

from cardiobus.deploy.plan import parse_config, plan
from cardiobus.errors import CardiobusError
from cardiobus.heart.events import Episode, Onset
from cardiobus.heart.signal import Channel, Signal
from cardiobus.runtime import json_files
from cardiobus.runtime.block_span import BlockSpan
from cardiobus.runtime.config import checked
from cardiobus.runtime.data_dir import DataDir
from cardiobus.runtime.messages import Block, Stream
from cardiobus.runtime.process import Process
from cardiobus.services.alerts import delivery, outbox, service, wording
from cardiobus.services.alerts.alert import Alert
from cardiobus.services.alerts.ecg_buffer import EcgBuffer
from cardiobus.services.alerts.episode_tracker import EpisodeTracker
from cardiobus.services.alerts.manual_send import send_waiting
from cardiobus.services.alerts.outbox import Outbox
from cardiobus.services.alerts.rate_limits import Batch, next_batch
from cardiobus.services.alerts.recipient import Recipient, Undelivered
from cardiobus.services.alerts.service import Alerts, Settings, check
from support import cardiobus, refusal, wait_for
from support.recordings import NASTY, RATE, SIGNAL, samples
from support.servers import PASSWORD, MailServer, Webhook

NOW = 1_700_000_000.0
STREAM = Stream("0" * 16, "anna", "sim", SIGNAL, NOW, "run", True, 0.0)
UNUSED = "json://127.0.0.1/never-sent-to"


def settings(**section):
    return checked({"to": {"doctor": UNUSED}} | section, Settings, "[alerts]")


def alert(label="vf", t=0.0, **fields):
    known = {"recipient": "doctor", "stream": "s", "subject": "anna", "raised": time.time()}
    return Alert(**known | {"label": label, "t": t, "until": t + 5} | fields)


def told(alerts, rules, times):
    """Delivers at each of the times: each message's time, label, subject and mentions."""
    messages = []
    for now in times:
        while batch := next_batch([each for each in alerts if each.raised <= now], rules, now):
            batch.alert.state, batch.alert.settled = "sent", now
            for other in batch.held:
                other.state = "mentioned"
            messages.append((now, batch.alert.label, batch.alert.subject, len(batch.held)))
    return messages


def test_rules_choose_label_subject_duration_and_recipient():
    rules = settings(
        to={"doctor": UNUSED, "nurse": UNUSED},
        rule=[
            {"labels": ["af", "apnea"], "min_duration_s": 30},
            {"labels": ["af"], "to": ["nurse"], "min_duration_s": 10},
            {"labels": ["af", "vf"], "subjects": ["bo"]},
        ],
    )
    watch, story = EpisodeTracker(), {"confidence": 1.0, "evidence": ""}

    def push(now, *events):
        watch.push(rules, STREAM, events, now)
        due, watch.due = watch.due, []
        return [(each.recipient, each.label, each.t) for each in due]

    assert push(5, *(Onset(t=0, decided=5, label=label, **story) for label in ("af", "vf"))) == []
    assert push(10) == [("nurse", "af", 0)]
    assert push(29) == push(35, Episode(t=0, end=28, decided=5, closed=35, label="af", **story)) == []
    assert push(100) == []
    whole = [Onset(t=100, decided=105, label="af", **story)]
    whole += [Episode(t=100, end=140, decided=105, closed=145, label="af", **story)]
    assert sorted(push(150, *whole)) == [("doctor", "af", 100), ("nurse", "af", 100)]
    assert push(700, Onset(t=200, decided=700, label="apnea", **story)) == []


def test_repeats_are_held_back_and_then_told_together():
    alerts = [alert("tachy", t, raised=t) for t in (0, 10, 20, 30)]
    assert told(alerts, settings(), range(0, 1000, 10)) == [
        (0, "tachy", "anna", 0),
        (300, "tachy", "anna", 2),
    ]


def test_no_limit_that_minor_alerts_have_reached_holds_a_grave_one():
    minor = [alert("tachy", t, raised=t, subject=f"s{t}") for t in range(5)]
    critical = [alert("vf", 6, raised=6), alert("vf", 7, raised=7), alert("vf", 8, raised=8, subject="bo")]
    assert told(minor + critical, settings(per_hour=2, quiet_s=3600), range(100)) == [
        (0, "tachy", "s0", 0),
        (1, "tachy", "s1", 0),
        (6, "vf", "anna", 3),
        (8, "vf", "bo", 0),
        (66, "vf", "anna", 0),
    ]


def test_the_gravest_goes_first_and_a_clock_set_back_silences_nothing():
    alerts = [alert("af", raised=0), alert("vt", raised=1), alert("vf", raised=2)]
    alerts.append(alert("vf", 9, raised=0, state="sent", settled=NOW))
    assert [label for _, label, *_ in told(alerts, settings(), [5])] == ["vf", "vt", "af"]


def test_the_outbox_outlives_its_process_and_takes_an_episode_once(tmp_path):
    data = DataDir.at(tmp_path)
    with closing(Outbox(data)) as box:
        box.add(alert(strip="II"), b"picture")
        with pytest.raises(CardiobusError, match="Another cardiobus"):
            Outbox(data)
    with closing(Outbox(data)) as box:
        (waiting,) = box.alerts()
        assert box.strip(waiting) == b"picture"
        box.settle(waiting, [])
    with closing(Outbox(data)) as box:
        box.add(alert(strip="II"), b"picture")
        assert [each.state for each in box.alerts()] == ["sent"]
    assert not list(tmp_path.glob("*/*.png"))


def test_the_outbox_is_bounded_and_says_what_it_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "MAX_WAITING", 3)
    monkeypatch.setattr(outbox, "MAX_REMEMBERED", 5)
    with closing(Outbox(DataDir.at(tmp_path))) as box:
        box.add(alert("vt", raised=NOW))
        box.give_up(3600)
        box.add(alert("vf"))
        for t in range(4):
            box.add(alert("af", t, raised=time.time() + t))
        waiting = [(each.label, each.t) for each in box.alerts() if each.state == "waiting"]
        assert waiting == [("vf", 0), ("af", 2), ("af", 3)]
        body = wording.compose(next_batch(box.alerts(), settings(), time.time()), None, NOW, 5000).body
        assert "too old: 3\n- Ventricular tachycardia: anna, 1x" in body
        for t in range(4, 30):
            box.add(alert("af", t))
        assert len(box.alerts()) == 3 + 5


def test_a_damaged_outbox_is_put_aside_and_a_newer_one_refused(tmp_path):
    data, path = DataDir.at(tmp_path), tmp_path / "alerts" / "outbox.json"
    path.parent.mkdir()
    path.write_text('{"version": 1, "alerts": [{')
    assert outbox.read(data) == [] and path.with_suffix(".damaged").exists()
    path.write_text('{"version": 2, "alerts": 7}')
    with pytest.raises(CardiobusError, match="newer cardiobus"):
        outbox.read(data)


def test_alerts_go_out_from_a_full_disk(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(json_files, "store", full)
    with Webhook() as hook, closing(Outbox(DataDir.at(tmp_path))) as box:
        box.add(alert(strip="II"), b"picture")
        runner = delivery.DeliveryThread("doctor", settings(to={"doctor": hook.url}), box, print)
        assert runner.deliver() and not runner.deliver()
        assert box.error_text == "No space left on device"
        assert len(hook.posts) == len(hook.posts[0]["attachments"]) == 1


def test_a_failing_server_is_retried_at_growing_intervals(tmp_path, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(
        delivery, "time", type("Clock", (), {"monotonic": lambda: clock[0], "time": time.time})
    )
    with Webhook() as hook, closing(Outbox(DataDir.at(tmp_path))) as box:
        hook.status = 500
        box.add(alert())
        runner, attempts = (
            delivery.DeliveryThread("doctor", settings(to={"doctor": hook.url}), box, print),
            [],
        )
        for clock[0] in range(400):
            runner.deliver()
            attempts += [clock[0]] * (hook.refused - len(attempts))
        assert np.diff(attempts).tolist() == [2, 4, 8, 16, 32, 64, 120, 120]
        assert runner.error_text == "the server refused the message"
        hook.status, clock[0] = 200, 1000
        assert runner.deliver() and runner.error_text is None and len(hook.posts) == 1


def test_what_a_dead_server_missed_is_sent_later_and_once(tmp_path):
    data, server = DataDir.at(tmp_path), MailServer()
    rules = settings(to={"doctor": server.url()})
    with closing(Outbox(data)) as box:
        box.add(alert(t=1, raised=time.time() - 600))
        box.add(alert(t=2))
    assert send_waiting(data, rules, print) == [
        "Alerts that wait for doctor: 2 (the connection was refused)."
    ]
    with server:
        assert send_waiting(data, rules, print) == send_waiting(data, rules, print) == []
    (mail,) = server.mails
    text = mail.get_body(["plain"]).get_content()
    assert "comes 10 min" in text and "Held back, to keep messages few: 1" in text


@pytest.mark.parametrize("subject", [NASTY, "x\r\nBcc: eve@example.org", "=?utf-8?q?x=0ABcc:_y?=", "Åsa 心"])
def test_a_name_stays_text_in_headers_and_bodies(subject):
    message = wording.compose(Batch(alert(subject=subject, evidence=NASTY), [], []), None, NOW, 5000)
    with MailServer() as server:
        Recipient("doctor", server.url() + "&format=html").send(message)
    (mail,) = server.mails
    shown = " ".join(subject.replace("=?", "= ?").split())
    assert mail["Subject"] == f"Ventricular fibrillation or flutter: {shown}" and mail["Bcc"] is None
    page = mail.get_body(["html"]).get_content()
    assert "<b>" not in page and "&lt;b&gt;" in page and "research" in page


def test_a_text_message_keeps_the_warning_whatever_the_name():
    batch = Batch(alert(subject="n" * 80), [alert(t=t) for t in range(100)], [])
    brief = wording.compose(batch, None, NOW, 160).brief
    assert len(brief) == 160 and "nnn" in brief and "100 held back" in brief and "research tool" in brief


def test_a_password_comes_from_the_environment_and_is_never_shown(monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    message = wording.trial_message("doctor", b"picture")
    with MailServer() as server:
        url = server.url("ada:${MAIL_PASSWORD}@")
        with pytest.raises(CardiobusError, match="MAIL_PASSWORD is not set"):
            Recipient("doctor", url)
        monkeypatch.setenv("MAIL_PASSWORD", PASSWORD)
        Recipient("doctor", url).send(message)
        with pytest.raises(Undelivered, match="^the login was refused$"):
            Recipient("doctor", server.url("ada:hunter2@")).send(message)
    assert len(server.mails) == 1
    assert not [record for record in caplog.records if record.name.startswith(("apprise", "urllib3"))]


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"to": {}}, "nobody is named"),
        ({"to": {"doctor": "carrier-pigeon://ada:hunter2@127.0.0.1"}}, "cannot use this URL"),
        ({"rule": [{"to": ["mailto://ada:hunter2@127.0.0.1"]}]}, "takes names from"),
        ({"rule": [{"labels": ["VF"]}]}, "The labels are"),
        ({"rule": [{"label": ["vf"]}]}, "Did you mean 'labels'"),
    ],
)
def test_a_wrong_config_is_refused_without_its_secrets(section, words):
    with pytest.raises(CardiobusError, match=words) as refused:
        check(settings(**section))
    assert "hunter2" not in str(refused.value)


def test_the_buffer_keeps_the_strip_for_a_late_classifier_and_little_else():
    buffer = EcgBuffer(Signal(100, (Channel("breath", "other"), Channel("II"))))

    def play(seconds):
        for second in seconds:
            rows = np.arange(second * 100, second * 100 + 100, dtype=np.float32)
            buffer.add(second, Block(second * 100, second * 100 + 100, 100, 0.0, data=rows.tobytes()))
            buffer.trim(np.inf)

    play(range(200))
    assert buffer.excerpt(30).samples[:, 0].tolist() == list(range(2000, 3000))
    buffer.classified_until = 200
    play([200])
    assert buffer.first_seq == 180 and buffer.excerpt(30) is None


def test_a_restart_forgets_no_episode_under_way_and_reads_its_strip_again(tmp_path, monkeypatch):
    monkeypatch.setattr(service, "STRIP_WAIT_S", 1000)
    monkeypatch.setattr(service, "CLOSE_S", 1000)
    (data := DataDir.at(tmp_path)).create()
    onset = Onset(t=30, decided=35, label="af", confidence=1, evidence="")

    def live(until):
        """One life of the service, with blocks of a second. The rhythm catches up before the ECG."""
        manifest = plan(parse_config({"alerts": section}, "test"), None, tmp_path)
        alerts = Alerts(Process(data, manifest, "alerts"), *manifest.held_by("alerts"))
        places = alerts.resume(STREAM)
        alerts.on_open(STREAM)
        for topic in ("rhythm", "filtered"):
            for seq in range(places.get(topic, 0), until):
                rows = seq * RATE, (seq + 1) * RATE
                ecg = {"data": samples(*rows)[:, 0].tobytes()}
                content = ecg if topic == "filtered" else {"events": [onset] * (seq == 35)}
                alerts.on_span(
                    STREAM, topic, BlockSpan.single(STREAM.id, seq, Block(*rows, RATE, 0.0, **content))
                )
        alerts._positions[STREAM.id] = {"rhythm": until, "filtered": until}
        return alerts

    with Webhook() as hook:
        section = {"to": {"doctor": hook.url}, "rule": [{"labels": ["af"], "min_duration_s": 30}]}
        for until, messages in ((59, 0), (62, 1)):
            alerts = live(until)
            wait_for(lambda: alerts.describe()["to"]["doctor"] == {"sent": messages, "waiting": 0})  # noqa: B023
            alerts.close()
            alerts.link.close()
    (post,) = hook.posts
    strip = Image.open(io.BytesIO(base64.b64decode(post["attachments"][0]["base64"])))
    assert (np.asarray(strip.convert("L")) < 160).any(axis=0).mean() > 0.95
    assert "Was still going on after 31 s" in post["message"]


def test_the_test_command_sends_a_strip_or_says_why_not(tmp_path):
    with MailServer() as server, Webhook() as hook:
        hook.status = 401
        (config := tmp_path / "lab.toml").write_text(f'[alerts.to]\nmail="{server.url()}"\nweb="{hook.url}"')
        assert "did not reach web: the login was refused" in refusal("alerts", "test", config)
        (mail,) = wait_for(lambda: server.mails)
    (strip,) = mail.iter_attachments()
    assert np.asarray(Image.open(io.BytesIO(strip.get_content())).convert("L")).min() < 80
    assert "research tool" in mail.get_body(["plain"]).get_content()
    assert "No alerts" in cardiobus("alerts", "--data-dir", tmp_path).stdout


@pytest.mark.parametrize("scheme", ["form", "apprise", "json"])
def test_a_strip_goes_as_a_file_and_the_words_go_without_it_if_need_be(scheme):
    message = wording.trial_message("web", b"\x89PNG" + bytes(9000))
    with Webhook() as hook:
        recipient = Recipient("web", hook.url.replace("json", scheme))
        recipient.send(message)
        hook.largest = 5000
        recipient.send(message)
    whole, words = map(str, hook.posts)
    assert "ecg.png" in whole and "simulator" in whole
    assert "research" in words and "ecg.png" not in words and "simulator" not in words
