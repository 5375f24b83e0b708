"""What the gateway makes of the bus: vitals, alarms and traces; and that no browser holds it up."""

import json
import socket

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import Raw

from cardiobus.heart import events as e
from cardiobus.heart.signal import Channel, Signal
from cardiobus.runtime.messages import Block
from cardiobus.services.gateway.live import vitals as vitals_module
from cardiobus.services.gateway.live.alarms import Alarms
from cardiobus.services.gateway.live.vitals import VitalsTracker
from cardiobus.services.gateway.live.waveforms import KEPT_S, WaveformBuffer
from support import wait_for
from support.gateway import UPGRADE, Served, stream_of

STORY = {"t": 1.0, "decided": 2.0, "confidence": 1.0, "evidence": ""}


def block(until, *events):
    return Block(0, round(500 * until), 500.0, 0.0, events=list(events))


@pytest.fixture
def beating(monkeypatch):
    """Ten seconds at 75 a minute."""
    monkeypatch.setattr(vitals_module, "SILENT_S", 1e9)
    vitals, times = VitalsTracker(stream_of("ada"), []), np.arange(0.8, 10, 0.8).tolist()
    vitals.add_block("beats", block(10, *(e.Beat(t=t, decided=t, rr=0.8) for t in times)))
    assert vitals.current().rhythm == "listening"
    vitals.add_block("rhythm", block(10, *(e.BeatClass(t=t, decided=t, label="N") for t in times)))
    assert said(vitals) == (75, "listening")
    p_waves = (e.PWave(t=t, decided=t, duration_ms=100, counted_ms=100) for t in times)
    vitals.add_block("features", block(10, *p_waves))
    assert said(vitals) == (75, "sinus rhythm")
    return vitals


def said(vitals):
    return vitals.current().bpm, vitals.current().rhythm


def test_an_ecg_without_p_waves_is_cleared_only_once_a_strip_was_read(beating):
    absent = (e.PWave(t=t, decided=t, duration_ms=0, counted_ms=0) for t in range(2, 10))
    beating.add_block("features", block(10, *absent))
    assert said(beating) == (75, "listening")
    beating.add_block("beats", block(13))
    assert said(beating) == (75, "no arrhythmia found")
    beating.add_block("rhythm", block(13, e.BeatClass(t=9.6, decided=12.6, label="V")))
    assert said(beating) == (75, "ectopic beats")


def test_a_broad_rhythm_is_not_called_sinus_before_pacing_could_be_named(beating):
    beating.add_block("features", block(10, *(e.Waves(t=t, decided=t, qrs_ms=150.0) for t in range(2, 10))))
    assert said(beating) == (75, "listening")
    beating.add_block("beats", block(17, e.Beat(t=16.0, decided=16.0, rr=0.8)))
    assert said(beating) == (75, "sinus rhythm")


def test_no_signal_is_not_a_healthy_heart(beating):
    flat = e.Quality(t=10.0, end=11.0, decided=11.0, usable=False, reason="flat")
    beating.add_block("beats", block(11, flat))
    assert said(beating) == (75, "sinus rhythm")
    beating.add_block("beats", block(12, flat))
    assert said(beating) == (None, "no usable signal") and beating.current().quality == "flat"


def test_beats_that_stop_or_a_detector_that_does_withdraw_the_rate(beating, monkeypatch):
    beating.add_block("beats", block(15))
    assert said(beating) == (None, "no beats found")
    monkeypatch.setattr(vitals_module, "SILENT_S", 0)
    assert said(beating) == (None, "no data")


def test_samples_that_still_come_are_not_called_no_data(beating):
    beating.add_block("filtered", block(15))
    beating._latest["beats"] = block(10), float("-inf")
    assert said(beating) == (None, "rhythm unknown")


def test_the_gravest_episode_names_the_rhythm(beating):
    beating.add_block("rhythm", block(10, e.Onset(label="tachy", **STORY), e.Onset(label="af", **STORY)))
    assert said(beating) == (75, "atrial fibrillation")
    beating.add_block("rhythm", block(10, e.Episode(label="af", end=9.0, closed=9.0, **STORY)))
    assert said(beating) == (75, "tachycardia")
    beating.add_block(
        "beats", block(10, *[e.Quality(t=9.0, end=10.0, decided=10.0, usable=False, reason="noise")] * 3)
    )
    beating.add_block("rhythm", block(10, e.Onset(label="vf", **STORY)))
    assert said(beating) == (None, "ventricular fibrillation or flutter")


def test_alarms_and_episodes_outlive_a_restart_until_acknowledged(tmp_path):
    def alarms(served):
        return [
            (each["label"], each["count"], each["active"]) for each in served.get("/api/overview")["alarms"]
        ]

    def acknowledge(served, id):
        return served.request("POST", f"/api/alarms/{id}/acknowledge").status

    with Served(tmp_path) as served:
        served.raise_alarm("ada", "af")
        first, repeat = served.raise_alarm("ada", "vt"), served.raise_alarm("ada", "vt")
        served.classify("ada", e.Episode(label="vt", end=9.0, closed=9.0, **STORY))
    with Served(tmp_path) as served:
        stream = served.advertise("ada")
        assert served.on_bus(served.gateway.describe)["vitals"][stream.id]["rhythm"] == "atrial fibrillation"
        assert alarms(served) == [("vt", 2, False), ("af", 1, True)]
        assert (acknowledge(served, first), acknowledge(served, repeat)) == (404, 200)
        assert served.get("/api/changes")[0]["arguments"] == {"subject": "ada", "label": "vt", "t": 1}
    with Served(tmp_path) as served:
        assert alarms(served) == [("af", 1, True)]


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from([250, 1000, 2200]), st.lists(st.tuples(st.integers(0, 60), st.booleans()), max_size=30)
)
def test_traces_do_not_depend_on_blocks_or_cuts(rate, steps):
    signal = Signal(rate, (Channel("II"), Channel("chest", "pcg", "")))
    rows = np.random.default_rng(0).integers(-999, 999, (2000, 2)).astype("<f4")
    rows[20:45] = np.nan
    traces, start, pieces = WaveformBuffer(stream_of("ada", signal)), 0, []
    for size, cut in [*steps, (100, True)]:
        traces.add_block(
            "raw", Block(start, start + size, rate, 0.0, data=rows[start : start + size].tobytes())
        )
        start += size
        pieces += json.loads(bytes(piece))["traces"] if cut and (piece := traces.cut()) else []
    size = -(-rate // 500)
    columns = rows[: start - start % size, 1].reshape(-1, size)
    for side, extreme in (("low", np.fmin), ("high", np.fmax)):
        sent = np.array([value for piece in pieces for value in piece.get(side, piece["low"])], float)
        assert np.array_equal(sent, extreme.reduce(columns, 1), equal_nan=True)
    ends = np.cumsum([0, *(len(piece["low"]) for piece in pieces)])
    assert [piece["start"] for piece in pieces] == pytest.approx(ends[:-1] * size / rate)


def test_a_file_played_flat_out_sends_only_its_last_seconds():
    traces = WaveformBuffer(stream_of("ada"))
    traces.add_block("filtered", Block(0, 300_000, 500.0, 0.0, data=bytes(4 * 300_000)))
    (trace,) = json.loads(bytes(traces.cut()))["traces"]
    assert (trace["start"], len(trace["low"])) == (600 - KEPT_S, 500 * KEPT_S)


def test_a_browser_that_reads_nothing_is_cut_off_and_holds_nobody_up(tmp_path):
    with Served(tmp_path) as served, socket.socket() as stuck:
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stuck.connect(("127.0.0.1", served.port))
        headers = "".join(f"{name}: {value}\r\n" for name, value in UPGRADE.items())
        stuck.sendall(f"GET /api/live HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n".encode())
        served.gateway.live.new_pieces = lambda: [("ada", Raw(b'"' + b"x" * 2_000_000 + b'"'))]

        def pages():
            return served.on_bus(served.gateway.describe)["pages"]

        wait_for(pages, "the page to open")
        wait_for(lambda: not pages(), "the page to be cut off")
        assert served.receive("/api/live", lambda messages: messages[-1]["type"] == "signals")


def test_abnormal_heart_sounds_are_not_shown_as_all_clear(beating):
    beating.stream = stream_of("ada", Signal(500.0, (Channel("chest", "pcg", ""),)))
    assert said(beating) == (75, "no arrhythmia found")
    beating.add_block("heart_sounds", block(10, e.Verdict(label="abnormal", end=10.0, **STORY)))
    assert said(beating) == (75, "abnormal heart sounds")


@pytest.mark.parametrize(("label", "raised"), [("brady", 8), ("asystole", 328)])
def test_a_night_of_repeats_raises_an_alarm_once_an_hour_unless_it_is_critical(label, raised):
    alarms, counts = Alarms((label,), [], []), []
    for now in np.linspace(0, 7.9 * 3600, 328):
        alarms.begin(stream_of("ada"), e.Onset(label=label, **STORY), now, None)
        for alarm in alarms.by_urgency():
            counts.append(alarm.count)
            alarms.acknowledge(alarm, now)
    assert len(counts) == raised and sum(counts) > 290
