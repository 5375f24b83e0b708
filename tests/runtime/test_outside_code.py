"""Plug-ins without a bus: outside programs, whole-array functions, declared stages, and their checkpoints."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cardiobus
from cardiobus import CardiobusError
from cardiobus.bus.state import freeze, thaw
from cardiobus.heart.detectors.whole_array import WindowedDetector
from cardiobus.heart.events import Custom
from cardiobus.heart.signal import Channel, Chunk, Signal
from cardiobus.offline.stage_setup import StageSetup, stage_setup
from cardiobus.runtime.plugins import child
from cardiobus.runtime.plugins.proxies import PluginProxy, resume
from cardiobus.runtime.service_table import STAGES
from cardiobus.runtime.stage import Step
from cardiobus.runtime.stage_builder import build_stage
from cardiobus.runtime.stage_runner import StageRunner
from support import ROOT, data, need, program
from support import cardiobus as command
from support.chaos import matches
from support.plugins import EXAMPLES

PROGRAM = """
import os, sys, msgpack, zmq
socket = zmq.Context().socket(zmq.REP)
socket.connect(os.environ["CARDIOBUS_ENDPOINT"])
while True:
    request = msgpack.unpackb(socket.recv())
    socket.send(msgpack.packb(eval(sys.argv[1]) if request["op"] in ("push", "step") else {}))
"""


def answering(folder, expression):
    (folder / "program.py").write_text(PROGRAM)
    return f'command:{sys.executable} {folder / "program.py"} "{expression}"'


def beats(**options):
    return np.array([beat.t for beat in cardiobus.analyze("sim:pvc", duration=40, **options).of("beat")])


def test_the_examples_in_python_and_c_find_the_beats_of_the_class(tmp_path, monkeypatch):
    need(Path("/usr/include/msgpack.h").exists(), "libmsgpack-dev and libzmq3-dev")
    libraries = ["-lzmq", "-lmsgpackc", "-lm"]
    source = EXAMPLES / "outside_detector.c"
    subprocess.run([program("cc"), "-Wall", "-Werror", source, "-o", tmp_path / "c", *libraries], check=True)
    python = [sys.executable, str(EXAMPLES / "outside_detector.py")]
    config = tmp_path / "lab.toml"
    config.write_text(f'[plugins]\nc = {{ command = "./c" }}\npython = {{ command = {json.dumps(python)} }}')
    monkeypatch.syspath_prepend(EXAMPLES)
    expected = beats(detector="threshold_detector:ThresholdDetector")
    assert len(expected) > 40
    for name in ("c", "python"):
        np.testing.assert_array_equal(beats(detector=name, config=config), expected)
    shadowed = {"detector": {"algorithm": "python", "shadow": "c"}}
    assert (
        cardiobus.analyze("sim:pvc", duration=40, config=config, settings=shadowed).of("disagreement") == []
    )
    scored = command("evaluate", data("mitdb/101.hea"), "--detector", "c", "--config", config, "--json")
    assert json.loads(scored.stdout)["total"][0]["f1"] > 99


def test_a_program_can_be_any_stage(tmp_path):
    forecast = "[dict(type='forecast', t=e['t'], decided=e['decided'], next=e['t'] + 1) for e in request['events'] if e['type'] == 'beat']"  # noqa: E501
    settings = {
        "filter": {"algorithm": answering(tmp_path, "{'samples': request['raw']}")},
        "forecaster": {"algorithm": answering(tmp_path, f"{{'events': {forecast}}}")},
    }
    found = cardiobus.analyze("sim:sinus", duration=20, settings=settings)
    assert [each.next for each in found.of("forecast")] == [beat.t + 1 for beat in found.of("beat")] != []


@pytest.mark.parametrize(
    ("stage", "answer", "complaint"),
    [
        ("detector", "os.abort()", r"crashed \(SIGABRT\)"),
        ("detector", "sys.exit(3)", "ended with status 3"),
        ("detector", "{'error': 'no licence'}", "no licence"),
        ("detector", "{'beats': 'many'}", "broke the protocol in its answer to push"),
        ("detector", "{'beats': [[1e9, 0]]}", "in the future"),
        ("forecaster", "{'events': [dict(type='beat', t=1)]}", "its type is none of: forecast"),
        ("forecaster", "{'events': [dict(type='forecast', t=1)]}", "missing required field `next`"),
        ("forecaster", "{'events': [dict(type='forecast', t=1, next=2, decided=99)]}", "not decided in this"),
    ],
)
def test_a_program_that_breaks_the_protocol_is_named(tmp_path, stage, answer, complaint):
    with pytest.raises(CardiobusError, match=complaint):
        cardiobus.analyze(
            "sim:sinus", duration=6, settings={stage: {"algorithm": answering(tmp_path, answer)}}
        )


def test_a_missing_program_is_named():
    with pytest.raises(CardiobusError, match="./absent cannot start: there is no such program"):
        beats(detector="command:./absent")


def tall_peaks(samples, rate):
    from scipy.signal import find_peaks

    return find_peaks(np.abs(samples), height=0.5 * np.abs(samples).max(), distance=0.3 * rate)[0]


def test_a_function_s_beats_do_not_depend_on_the_blocks():
    record, dice = cardiobus.read("sim:sinus"), np.random.default_rng(0)
    samples = record.samples[: round(30 * record.rate), 0]
    whole, cut = (WindowedDetector(tall_peaks, record.rate) for _ in range(2))
    pieces = np.split(samples, np.sort(dice.integers(0, len(samples), 200)))
    found = whole.push(samples)
    assert found == [beat for piece in pieces for beat in cut.push(piece)] and len(found) > 25


@pytest.mark.parametrize("name", ["sleepecg", "neurokit"])
def test_a_published_function_is_a_detector_as_it_stands(name):
    ours = beats()
    assert list(matches(ours[1:], beats(detector=name))).count(1) >= len(ours) - 3


def test_bare_scores_a_function_on_the_whole_record():
    import sleepecg

    path = data("nstdb/118e00.hea")
    record = cardiobus.read(path, channel=0)
    peaks = sleepecg.detect_heartbeats(record.samples[:, 0], record.rate)
    flags = ("--detector", "sleepecg", "--detector", "default", "--bare", "--json")
    theirs, ours = json.loads(command("evaluate", path, *flags).stdout)["total"]
    assert theirs["beats"] - theirs["missed"] + theirs["false"] == len(peaks)
    assert ours["f1"] > theirs["f1"]


@pytest.fixture
def isolated(monkeypatch, tmp_path):
    monkeypatch.setattr(child.context, "isolate", True)
    monkeypatch.setattr(child.context, "folder", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize(
    ("service", "module", "base"),
    [
        ("filter", "filters.band", "StandardFilter"),
        ("forecaster", "forecast.window", "AverageForecast"),
        ("features", "waves.delineator", "Delineator"),
        ("classifier", "rhythm.patel", "Patel"),
    ],
)
def test_a_python_plugin_gives_the_same_from_its_process_and_after_a_thaw(isolated, service, module, base):
    (isolated / "mine.py").write_text(
        f"from cardiobus.heart.{module} import {base}\nclass Mine({base}): pass"
    )
    record, target = cardiobus.read("sim:pvc"), f"cardiobus.heart.{module}:{base}"
    chunks = [Chunk(each) for each in np.split(record.samples[:10_000], 2)]
    apart = StageSetup({service: {"algorithm": "mine:Mine"}}, folder=str(isolated)).pipeline(record.signal)
    events, objects = apart.push(chunks[0]), []
    apart.stages[service] = thaw(freeze(apart.stages[service]), ["cardiobus"], objects=objects)
    assert resume([each for each in objects if isinstance(each, PluginProxy)])
    events += apart.push(chunks[1], last=True)
    child.context.isolate = False
    together = stage_setup({service: {"algorithm": target}}).pipeline(record.signal)
    assert events == together.push(chunks[0]) + together.push(chunks[1], last=True)


def test_a_new_stage_that_keeps_crashing_is_started_ever_more_rarely(isolated):
    (isolated / "frail.py").write_text(
        "import os\nclass Frail:\n  reads, events = ['raw'], ['seen']\n"
        "  def __init__(self, *_): open('starts', 'a').write('.')\n"
        "  def step(self, step): return os.abort() if step.stop < 70 else [dict(type='seen', t=0)]"
    )
    (isolated / "lab.toml").write_text('[stages.frail]\nalgorithm = "frail:Frail"')
    frail, signal = stage_setup({}, isolated / "lab.toml").stages["frail"], Signal(10.0, (Channel("II"),))
    runner = StageRunner(
        "frail",
        signal,
        0,
        lambda *_: build_stage(frail, signal, frail.module.Settings()),
        lambda _: {"a": "b"},
    )
    steps = [Step(seq, seq + 1, raw=np.zeros((1, 1), np.float32)) for seq in range(80)]
    said = [
        event
        for seq, step in enumerate(steps)
        for event in runner.process(seq, seq + 1, step, [], False).events
    ]
    assert [event.type for event in said] == ["fault"] + ["seen"] * 10
    assert (isolated / "starts").read_text() == "...."


def test_an_installed_stage_runs_with_no_config(tmp_path):
    (info := tmp_path / "tempo-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: tempo\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[cardiobus.stages]\ntempo = tempo_stage:Tempo\n")
    script = (
        "import cardiobus, sys; print(cardiobus.analyze('sim', sys.argv[1], duration=20).of('tempo')[-1].bpm)"
    )
    line = ["env", f"PYTHONPATH={tmp_path}:{ROOT / 'examples'}", sys.executable, "-P", "-c", script, tmp_path]
    assert 50 < float(subprocess.check_output(line)) < 100


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ('[stages.filter]\ncommand = "x"\nreads = ["raw"]\nevents = ["a"]', "name is taken"),
        ('[stages.a]\ncommand = "x"', "say what it reads"),
        ('[stages.a]\ncommand = "x"\nreads = ["beets"]\nevents = ["a"]', "no topic 'beets'"),
        ('[stages.a]\ncommand = "x"\nreads = ["raw"]\nevents = ["beat"]', "one of our own events"),
        ('[stages.a]\ncommand = "x"\nreads = ["raw"]\nevents = ["a"]\ntopic = "status"', "is taken"),
        ('[stages.sensor]\ncommand = "x"\nreads = ["raw"]\nevents = ["a"]', "name is taken"),
        ('[stages.a]\ncommand = "x"\nreads = ["a"]\nevents = ["a"]', "wait for each other"),
        ("[stages.a]\ncommand = 3", "command"),
        ("[stages.a]", "There is no stage named 'a'"),
    ],
)
def test_a_wrong_declaration_is_refused(tmp_path, tables, complaint):
    (tmp_path / "lab.toml").write_text(tables)
    with pytest.raises(CardiobusError, match=complaint):
        stage_setup({}, tmp_path / "lab.toml")
    assert "a" not in STAGES


def test_a_custom_event_reads_like_any_other():
    event = Custom(t=1, decided=2, name="tempo", values={"bpm": 60})
    assert (event.type, event.bpm, getattr(event, "end", None)) == ("tempo", 60, None)


def in_seconds(samples, rate):
    return tall_peaks(samples, rate) / rate


def as_a_mask(samples, rate):
    return np.abs(samples) > 0.5


def with_properties(samples, rate):
    return tall_peaks(samples, rate), {"heights": []}


def test_a_function_must_return_indices():
    np.testing.assert_array_equal(beats(detector=with_properties), beats(detector=tall_peaks))
    for wrong in (in_seconds, as_a_mask):
        with pytest.raises(CardiobusError, match="must return the indices"):
            beats(detector=wrong)


def test_a_checkpoint_cannot_name_a_command_of_its_own(tmp_path):
    saved = {"host": ("detector", f"command:touch {tmp_path / 'ran'}", "a"), "code": "", "state": b"\x01"}
    forged = PluginProxy.__new__(PluginProxy)
    forged._opening, forged._saved = {}, saved
    assert not resume([forged]) and not (tmp_path / "ran").exists()
