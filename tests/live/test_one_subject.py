"""One subject with several sensors, in one stream and in several."""

import signal

import numpy as np
from playwright.sync_api import expect

from cardiobus.offline.analysis import analyze
from support import data, wait_for
from support.browser import DESKTOP, chromium, inked, visit
from support.chaos import assert_whole, strike
from support.listening import osc_messages
from support.live import Instance, analysed

THREE_SENSORS = """
[bus]
block_ms = 50
hang_s = 60
[[source]]
input = "sim:loose-lead,rate=250"
subject = "anna"
name = "chest"
[[source]]
input = "sim:loose-lead,ppg,breathing,eda,rate=100"
subject = "anna"
name = "finger"
[[source]]
input = "sim:loose-lead,pcg"
subject = "anna"
name = "stethoscope"
"""


def test_pulse_and_breathing_equal_their_analysis_through_kills(tmp_path):
    record = data("bidmc/bidmc_23.hea")
    with Instance(tmp_path, record, "--speed", 5) as run:
        position = 0
        for victims in (["pulse"], ["breathing", "detector"], ["source", "pulse", "classifier"]):
            position = run.played(position + 10)
            strike(run, victims, signal.SIGKILL)
        run.played(position + 5)
        strike(run, ["pulse", "breathing"], signal.SIGTERM)  # These come back from a checkpoint.
        run.ready()
        run.command("speed", speed=0)
        run.finish()
    expected = analysed(record, tmp_path / "analysis")
    assert {"pulse", "pulse_quality", "pulse_arrival", "breath"} <= {event["type"] for event in expected}
    assert_whole(run, record, expected)


def test_three_sensors_are_one_subject_and_check_each_other(tmp_path):
    with osc_messages() as (address, messages), chromium() as browser:
        with Instance(tmp_path, "--osc", address, "--speed", 2, config=THREE_SENSORS) as run:
            run.played(8)
            strike(run, ["detector"], signal.SIGKILL)
            with visit(browser, run.ready()["gateway"]["info"]["url"], DESKTOP) as page:
                expect(page.locator(".monitor .input")).to_contain_text("chest · finger · stethoscope")
                expect(page.locator(".tile")).to_have_count(0)
                expect(page.locator(".monitor .rhythm")).to_have_text("no usable ECG: rate from the pulse")
                paper = page.locator(".monitor .screen canvas")
                wait_for(lambda: min(inked(paper, c) for c in ("trace", "bad", "accent", "violet")) > 0.3)
            run.played(52)
            assert "anna (finger): playing" in run.cli("status").stdout
            run.interrupt()
        recordings = {each.header.sensor: each for each in run.recordings()}
        live = {name: list(recording.events()) for name, recording in recordings.items()}
        beats = [event for event in live["chest"] if event.type == "beat"]
        wait_for(lambda: len(said(messages, "beat")) >= len(beats), "the last beats")

    carried = [beat.t for beat in beats if beat.sensor == "finger"]
    assert len(carried) > 15 and np.diff([beat.t for beat in beats]).min() > 0.6
    assert [beat[3:] for beat in said(messages, "beat")] == [
        [round(b.t * 1000), b.sensor or ""] for b in beats
    ]
    assert {breath[-1] for breath in said(messages, "breath")} == {0}
    assert sum(event.type == "other_beat" and event.sensor == "chest" for event in live["stethoscope"]) > 20
    for name, recording in recordings.items():
        assert analyze(recording.path).events == live[name]


def said(messages, name):
    return [message.params for message in messages if message.address == f"/cardiobus/{name}"]
