"""The page in real Chromium, on a real instance that serves TLS and wants tokens."""

import json
import os
import re
import signal
import socket

import numpy as np
import pytest
from playwright.sync_api import expect

from cardiobus.formats.recording import Recording
from cardiobus.heart import events as e
from cardiobus.services.gateway.access.tokens import Tokens
from support import wait_for
from support.browser import DESKTOP, PHONE, chromium, fits, hear, inked, visit
from support.gateway import Client, OscController
from support.live import Instance, free_port
from support.recordings import NASTY

CONFIG = """
[bus]
block_ms = 100
hang_s = 60
[[source]]
input = "sim:sinus,rate=250"
subject = "{subject}"
[[source]]
input = "sim:tachy,rate=250"
subject = "runner"
[recorder]
record = false
[gateway]
alarms = ["tachy"]
osc_port = {osc_port}
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    port = free_port(socket.SOCK_DGRAM)
    with Instance(
        tmp_path_factory.mktemp("lab"), "--lan", config=CONFIG.format(subject=NASTY, osc_port=port)
    ) as run:
        run.played(1)
        run.client, run.osc_port = Client.of(run), port
        yield run


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def link(run, role, subjects=None):
    return f"{run.client.url}#pair={Tokens(run.data).invite(None, role, subjects)}"


def go(page, view):
    page.get_by_role("navigation").get_by_role("link", name=view).click()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def watch_beats(page):
    monitor = page.get_by_role("region", name="Monitor")
    expect(monitor.get_by_role("heading")).to_have_text(NASTY)
    expect(monitor.locator(".rhythm")).to_have_text("sinus rhythm")
    expect(monitor.locator(".rate")).to_have_text(re.compile(r"^(6[5-9]|7\d)bpm$"))
    paper = monitor.locator(".screen canvas")
    wait_for(lambda: inked(paper, "trace") > 0.4 and inked(paper, "accent"), "a trace with its marks")
    assert page.locator("main b:not(.legend b)").count() == 0 and fits(page)


@pytest.mark.parametrize(
    ("screen", "scheme", "detector", "sound"),
    [(PHONE, "dark", "pan-tompkins", "marimba"), (DESKTOP, "light", "window", "beep")],
    ids=["phone", "desktop"],
)
def test_pair_watch_steer_listen_record_and_review(run, browser, screen, scheme, detector, sound):
    with visit(browser, link(run, "operator"), screen, color_scheme=scheme) as page:
        watch_beats(page)
        assert "pair" not in page.url and page.evaluate("document.cookie") == ""
        red = int(re.findall(r"\d+", page.evaluate("getComputedStyle(document.body).backgroundColor"))[0])
        assert (red < 128) == (scheme == "dark")

        go(page, "Control")
        page.get_by_label("Applies to").select_option(NASTY)
        button(page, "Record").click()
        expect(button(page, "Recording")).to_be_visible()
        with page.expect_response("**/commands/set") as swapped:
            page.get_by_label("Detector", exact=True).select_option(label=detector)
        assert swapped.value.ok
        page.get_by_label("Sound", exact=True).select_option(label=sound)
        wait_for(lambda: run.ready()["sonifier"]["info"]["subjects"][NASTY]["design"] == sound, "the sound")
        hear(page, button(page, "Listen live"))
        button(page, "Listen live").click()
        page.get_by_label("Marker").fill(NASTY)
        with page.expect_response("**/commands/mark") as marked:
            button(page, "Mark").click()
        run.played(marked.value.json()["result"][0]["t"] + 4)
        button(page, "Recording").click()
        expect(button(page, "Record")).to_be_visible()
        assert fits(page)

        (recording,) = wait_for(lambda: [each for each in run.recordings() if each.sealed], "the recording")
        swaps = [event.changes for event in Recording(recording.path).events(kinds=[e.Swap])]
        assert swaps == [{"algorithm": detector}]
        go(page, "History")
        page.get_by_role("list", name="Recordings").get_by_role("link").click()
        page.get_by_role("region", name="Episodes").get_by_role("button", name=NASTY).click()
        wait_for(lambda: inked(page.locator(".strip"), "trace") > 0.2, "the recorded trace")
        page.get_by_role("textbox", name="Note").fill(NASTY)
        button(page, "Add note").click()
        expect(page.locator(".notes p")).to_have_text(NASTY)
        hear(page, button(page, "Play"))
        assert page.locator("main b:not(.legend b)").count() == 0 and fits(page)
        button(page, "Delete").click()
        button(page.get_by_role("dialog"), "Delete").click()
        expect(page.get_by_text("No recordings yet.")).to_be_visible()


def test_an_alarm_stays_through_a_restart_and_the_page_comes_back_by_itself(run, browser):
    printed = wait_for(lambda: re.search(r"#pair=(\S+)", run.output), "the code that run prints")[1]
    with visit(browser, run.client.url, DESKTOP) as page:
        page.get_by_label("Pairing code").fill(printed)
        page.keyboard.press("Enter")
        alarm = page.get_by_role("list", name="Alarms").get_by_role("listitem")
        expect(alarm).to_contain_text("runner: tachycardia")

        (pid,) = run.kill("gateway", how=signal.SIGSTOP)
        expect(page.locator(".monitor .overlay")).to_have_text("Not connected")
        expect(page.locator(".monitor .rate")).to_have_text("–bpm")
        os.kill(pid, signal.SIGKILL)
        watch_beats(page)
        expect(page.locator(".tile", has_text="runner").locator(".rhythm")).to_have_text("tachycardia")
        button(alarm, "Acknowledge").click()
        expect(alarm).to_have_count(0)

        go(page, "Pipeline")
        expect(
            page.get_by_role("row").filter(has=button(page, "Restart gateway")).locator("td").nth(2)
        ).to_have_text("1")
        expect(page.locator(".graph text", has_text="classifier")).to_be_visible()
        expect(page.get_by_role("group", name="Changes")).to_contain_text("acknowledge")
        button(page, "Restart forecaster").click()
        wait_for(lambda: run.ready()["forecaster"]["restarts"], "the restart")
        assert run.output.count("#pair=") == 1


def test_a_drawn_line_has_few_points_and_passes_near_all(run, browser):
    x = np.arange(0, 1000, 0.6)
    y = 90 * np.exp(-((x % 110 - 30) ** 2) / 3) + np.random.default_rng(0).normal(0, 0.1, len(x))
    with visit(browser, link(run, "viewer"), DESKTOP) as page:
        expect(page.get_by_text("Connected")).to_be_visible()
        drawn = page.evaluate(
            """async (points) => {
              const { Polyline } = await import("/page/scripts/draw/polyline.js");
              const drawn = [];
              const keep = (x, y) => drawn.push([x, y]);
              const line = new Polyline({ moveTo: keep, lineTo: keep });
              points.forEach((point) => line.add(...point));
              line.end();
              return drawn;
            }""",
            np.c_[x, y].tolist(),
        )
    assert len(drawn) < len(x) / 5 and np.abs(np.interp(x, *np.transpose(drawn)) - y).max() <= 0.4001


def test_breathing_is_estimated_only_while_the_heart_beats(run, browser):
    with visit(browser, link(run, "viewer"), DESKTOP) as page:
        expect(page.get_by_text("Connected")).to_be_visible()
        beating, arrested = page.evaluate(
            """async () => {
              const { Measures } = await import("/page/scripts/live/measures.js");
              const tile = { signal: { channels: [{ kind: "ecg" }] }, others: [] };
              const feed = { until: 10, events: [{ type: "breath", t: 9, estimated: true, per_minute: 22 }] };
              return [70, null].map((bpm) => {
                const measures = new Measures();
                measures.update(tile, { feed, vitals: { bpm, episodes: [] } });
                return measures.element.textContent;
              });
            }"""
        )
    assert "22/min" in beating and "22" not in arrested


def test_a_viewer_sees_one_subject_and_no_controls_until_revoked(run, browser):
    with visit(browser, link(run, "viewer", [NASTY]), PHONE) as page:
        watch_beats(page)
        assert page.get_by_role("navigation").get_by_role("link").all_inner_texts() == ["Live", "History"]
        assert "runner" not in page.content()
        Tokens(run.data).revoke(Tokens(run.data).all()[-1].name)
        expect(page.get_by_role("heading", name="Pair this browser")).to_be_visible()


def test_a_grant_bounds_the_live_signal_the_sound_and_the_refusals(run):
    def subjects(messages):
        return {piece["subject"] for message in messages for piece in message.get("pieces", [])}

    client = run.client
    manager, own, absent = (
        client.token(),
        client.token("operator", [NASTY]),
        client.token("operator", ["absent"]),
    )
    client.receive("/api/live", lambda messages: len(subjects(messages)) == 2, manager)
    messages = client.receive("/api/live", lambda messages: len(messages) > 10 and subjects(messages), own)
    assert subjects(messages) == {NASTY} and "runner" not in json.dumps(messages)
    silence = client.receive("/api/live/sound", lambda frames: sum(map(len, frames)) > 2 * 4 * 48_000, absent)
    assert not np.frombuffer(b"".join(silence), "<i2").any()

    assert client.command("volume", own, volume=0.7, subject=NASTY).json["result"]["volume"] == 0.7
    assert "runner" in client.command("stop", manager, subject="absent").json["error"]
    refused = client.command("stop", absent, subject="absent")
    assert refused.status == 400 and "runner" not in refused.json["error"]
    assert "#pair" not in client.command("status", manager).body.decode()


def test_the_osc_remote_steers_through_the_same_commands(run):
    with OscController(run.osc_port) as tablet:
        tablet.order("set", "forecaster", "intervals", 8.0, "runner")
        address, command, result = tablet.hear()
        assert (address, command, json.loads(result)[0]["subject"]) == ("/cardiobus/reply", "set", "runner")
    assert run.ready()["forecaster"]["info"]["changes"] == {"runner": {"intervals": 8}}
    assert "OSC at 127.0.0.1" in (run.data.logs / "commands.jsonl").read_text()
