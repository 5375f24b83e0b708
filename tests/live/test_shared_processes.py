"""Services in one process, the documented wire format, and findings that are late."""

import json
import signal
import time
from collections import defaultdict

import msgpack
import zmq
from playwright.sync_api import expect

from cardiobus.runtime.service_table import TOPICS
from support import ROOT, data, wait_for
from support.browser import DESKTOP, chromium, visit
from support.chaos import assert_whole, strike
from support.live import POLL_S, Instance, analysed

PI = (ROOT / "configs" / "pi.toml").read_text()


def test_the_pi_config_equals_analyze_through_kills(tmp_path):
    record = data("mitdb/106.hea")
    with Instance(tmp_path, record, "--speed", 10, config=PI) as run:
        assert len({row["pid"] for row in run.ready().values()}) == 2
        for victim in ("detector", "recorder"):
            run.played(run.played(1) + 10)
            strike(run, [victim], signal.SIGKILL)
        run.ready()
        run.command("speed", speed=0)
        run.finish()
    assert_whole(run, record, analysed(record, tmp_path / "analysis"))


def test_a_plain_subscriber_joins_the_topics_by_seq(tmp_path):
    topics, frames = set(TOPICS) - {"heart_sounds", "pulse", "breathing"}, defaultdict(dict)
    with Instance(tmp_path, "sim:pvc", "sim:af") as run, zmq.Context() as context:
        run.played(1)
        assert run.pid("source") == run.pid("source-2")
        with context.socket(zmq.SUB) as socket:
            socket.rcvtimeo = 90_000
            socket.connect((run.data.run / "outlet").read_text().strip())
            for topic in topics:
                socket.subscribe(f"{topic}/simulated/")
            while len(joined := [blocks for blocks in frames.values() if len(blocks) == len(topics)]) < 200:
                frame = msgpack.unpackb(socket.recv().partition(b"\0")[2])
                assert frame["topic"] not in frames[frame["seq"]]
                frames[frame["seq"]][frame["topic"]] = frame["body"]
        marked = run.command("mark", text="now")
        run.cli("remove", "simulated")
        wait_for(lambda: "source" not in run.status(), "the first source to leave", every=POLL_S)
        run.played(run.played(1, "source-2") + 1, "source-2")
        run.interrupt()
    assert all(len({(block["start"], block["stop"]) for block in each.values()}) == 1 for each in joined)
    events = [
        (block, event) for each in joined for block in each.values() for event in block.get("events", [])
    ]
    assert {"beat", "forecast", "waves", "beat_class"} <= {event["type"] for _, event in events}
    for block, event in events:
        assert block["start"] <= round(event.get("closed", event["decided"]) * block["rate"]) < block["stop"]
    started = {each.header.subject: each.header.started for each in run.recordings()}
    one, other = (started[mark["subject"]] + mark["t"] for mark in marked)
    assert abs(one - other) < 0.1 and abs(one - time.time()) < 200


def test_late_findings_look_late(tmp_path):
    with Instance(tmp_path, "sim:sinus", config="[bus]\nhang_s = 600") as run, chromium() as browser:
        url = run.ready()["gateway"]["info"]["url"]
        with visit(browser, url, DESKTOP) as page:
            rhythm = page.locator("[data-tone] > p.rhythm")
            expect(rhythm.locator("..")).to_have_attribute("data-tone", "good")
            (pid,) = run.kill("classifier", how=signal.SIGSTOP)
            expect(rhythm).to_contain_text(" ago")
            expect(rhythm.locator("..")).to_have_attribute("data-tone", "soft")
            assert "s ago (late)" in run.cli("status").stdout
            rows = {row["name"]: row for row in json.loads(run.cli("status", "--json").stdout)}
            (vitals,) = rows["gateway"]["info"]["vitals"].values()
            assert vitals["late"] and vitals["age_s"] > 2
            wait_for(lambda: "s ago" in run.output, "the terminal to say so")
            (recording,) = run.recordings()
            assert recording.duration > rows["source"]["info"]["time_s"] - 2
            next(each for each in run.family() if each.pid == pid).send_signal(signal.SIGCONT)
            expect(rhythm.locator("..")).to_have_attribute("data-tone", "good")
