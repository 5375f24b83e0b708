"""What `fuzz.py` aims at. A target yields pairs of a sound sample and a function that parses such bytes.

That function returns whether the bytes were taken. It opens no socket and no device.
"""

import json
import shutil
import struct
import zipfile
from collections import deque
from functools import partial
from itertools import count
from types import SimpleNamespace

import numpy as np
import soundfile
from pythonosc.osc_message_builder import build_msg

from cardiobus.bus import checkpoint, frame
from cardiobus.bus.journal import Journal
from cardiobus.bus.state import freeze, thaw
from cardiobus.deploy.placement import Placement
from cardiobus.deploy.plan import SECTIONS, parse_config, plan
from cardiobus.devices.bitalino import protocol
from cardiobus.devices.bitalino.decoder import Decoder
from cardiobus.devices.bluetooth.polar import PolarEcg
from cardiobus.devices.bluetooth.stethoscope import BleStethoscope
from cardiobus.devices.bluetooth.strap import Strap
from cardiobus.devices.text_lines import TextLines
from cardiobus.errors import CardiobusError
from cardiobus.formats.events import read_events, write_events
from cardiobus.formats.export import FORMATS, export, export_run
from cardiobus.formats.export.whole_run import WholeRun
from cardiobus.formats.library import Library
from cardiobus.formats.opening import open_signal
from cardiobus.formats.recording.stretch import Stretch
from cardiobus.formats.report import report_on
from cardiobus.heart.detectors.checked import CheckedDetector
from cardiobus.heart.detectors.contract import DetectorError
from cardiobus.heart.events import AnyEvent, in_order
from cardiobus.offline.study.excerpts import excerpts_by_label
from cardiobus.offline.study.plan import read_plan
from cardiobus.offline.study.results import read_results
from cardiobus.offline.study.schedule import trials_of
from cardiobus.offline.study.summary import write_summary_page
from cardiobus.runtime.block_span import BlockSpan
from cardiobus.runtime.config import Source, checked, read_toml
from cardiobus.runtime.data_dir import DataDir
from cardiobus.runtime.messages import Ack, Acks, Block, SettingsChange, Stream
from cardiobus.runtime.plugins.proxies import CommandDetector, PushReply, StepReply
from cardiobus.runtime.plugins.stage import PluginStage
from cardiobus.runtime.source_input import is_sensor, is_simulated
from cardiobus.runtime.stage import Step
from cardiobus.services.alerts import outbox
from cardiobus.services.archive import ledger
from cardiobus.services.gateway import osc
from cardiobus.services.gateway.access.tokens import Tokens
from cardiobus.services.gateway.settings import Settings
from cardiobus.services.source.inputs import build_device, open_reader
from cardiobus.sound.outputs.osc import event_message
from support import ROOT, recordings, vendor_files
from support.files import ecg, xdf_stream

ROWS = 750
PROMISES = ROOT / "tests" / "promises"


def refusing(parse, refusal=CardiobusError):
    """A refusal must not stand for a lack of memory."""

    def attempt(data):
        try:
            return parse(data) is not False
        except refusal as error:
            if isinstance(error.__cause__, MemoryError):
                raise error.__cause__ from None
            return False

    return attempt


def stored(path, parse):
    def attempt(data):
        path.write_bytes(data)
        return parse(path)

    return refusing(attempt)


def frames(folder):
    def parse(kind, data):
        body = frame.body(frame.unpack(data), kind)
        if kind is Block and BlockSpan.single("s", 1, body).fits(2):
            body.samples(2)

    for body in (
        Block(0, 4, 250.0, 1.0, data=bytes(32), orders=[SettingsChange("detector", {"algorithm": "window"})]),
        Block(0, 0, 250.0, 1.0, events=list({type(e): e for e in recordings.events(30)}.values())),
        Stream("0123456789abcdef", "ada", "sim", recordings.SIGNAL, 1.0, "run", False, 0.02),
        Acks("recorder", {"s": Ack(3, 1, False)}),
    ):
        yield (
            frame.pack("raw", "ada", "s", 1, 1.0, body),
            refusing(partial(parse, type(body)), frame.BadFrame),
        )


def checkpoints(folder):
    state = {"rows": np.zeros((2, 2)), "table": np.zeros(2, [("t", "<f8"), ("shape", "<f4", (2,))])}
    state |= {"recent": deque([(1, np.float32(2))], 9), "random": np.random.default_rng(0), "seen": {"a"}}
    state |= {"signal": recordings.SIGNAL, "decoder": Decoder(1)}
    yield freeze(state), refusing(lambda data: thaw(data, ["cardiobus"]), ValueError)

    def load(path):
        loaded = checkpoint.load(path)
        assert loaded is None or freeze(loaded) == freeze(state), "a damaged checkpoint was believed"
        return loaded is not None

    checkpoint.save(path := folder / "checkpoint", state)
    yield path.read_bytes(), stored(path, load)


def journals(folder):
    def load(path):
        journal = Journal(folder, 2**22)
        kept = list(journal.since(0))
        assert set(kept) <= set(messages), "a damaged frame was believed"
        assert journal.next == (messages.index(kept[-1]) + 1 if kept else 0)
        return bool(kept)

    journal, messages = Journal(folder, 2**22), [b"frame %d" % seq for seq in range(4)]
    for seq, message in enumerate(messages):
        journal.append(seq, message)
    journal.close()
    (path,) = folder.iterdir()
    yield path.read_bytes(), stored(path, load)


def devices(folder):
    def bitalino(channels, data):
        decoder = Decoder(channels)
        rows = np.concatenate([decoder.push(data[at : at + 50]) for at in range(0, len(data) + 1, 50)])
        assert not (rows >= 2 ** protocol.BITS[0]).any()
        return len(rows) > 0

    def notifications(kind, size, data):
        device = kind("")
        return [device.decode(data[at : at + size]) for at in range(0, len(data) + 1, size)]

    def lines(data):
        device = TextLines("/dev/ttyUSB0", rate=250, columns="2")
        device._link, device._width = SimpleNamespace(read=lambda: data), 2
        return device.read() is not None

    for channels in (1, 6):
        yield b"".join(protocol.encode(i, [i] * channels) for i in range(40)), partial(bitalino, channels)
    yield b"BITalino_v5.2\n", protocol.firmware
    yield bytes.fromhex("1f 4800 1000 5503 6003") * 3, partial(notifications, Strap, 9)
    polar = b"".join(struct.pack("<BQB", 0, 23_000_000 * i, 0) + bytes(9) for i in range(3))
    yield polar, partial(notifications, PolarEcg, 19)
    yield struct.pack("<20H", *range(2000, 2020)), partial(notifications, BleStethoscope, 20)
    yield b"t:1, ecg:512\r\n2,513.5\r\n!\r\n3;5e2\r\n", lines


def words(folder):
    def parse(data):
        source = Source(input=data.decode(errors="surrogateescape"))
        if is_simulated(source.input):
            return next(open_reader(source).chunks(100), None)
        return is_sensor(source.input) and build_device(source, {})

    for word in (
        b"bitalino:/dev/rfcomm0,rate=1000,channels=A1+A2",
        b"bitalino:127.0.0.1:8001",
        b"serial:/dev/ttyUSB0,rate=250,baud=9600,columns=2+3,zero=512,scale=0.004",
        b"stethoscope:00:11:22:33:44:55,order=big",
        b"sim:af,rate=250,seed=3,bpm=90,noise=0.1",
    ):
        yield word, refusing(parse)


def read(path, **options):
    reader = open_signal(path, **options)
    for chunk in reader.chunks(2**16, stop=2**20):
        assert not np.isinf(chunk.samples).any()


def text(folder):
    values = list(enumerate(ecg()[:ROWS]))
    sensor = {"sampling rate": 250, "sensor": ["ECGBIT"], "label": ["A1"], "column": ["nSeq", "A1"]}
    sensor |= {"resolution": [4, 10], "date": "2024-1-31", "time": "10:0:0.0"}
    opensignals = ["# OpenSignals Text File Format", f"# {json.dumps({'00:11': sensor})}", "# EndOfHeader"]
    for head, rows, kind in (
        (["time (s),ecg (mV)"], (f"{i / 250},{v}" for i, v in values), None),
        (
            ['"time";"II"'],
            (f"2024-01-31T10:00:{i / 250:06.3f};{v}".replace(".", ",") for i, v in values),
            None,
        ),
        (["Name,Ada", "Sample Rate,250 hertz", "Unit,uV", ""], (f"{1000 * v:.0f}" for _, v in values), None),
        (opensignals, (f"{i % 16}\t{512 + 300 * v:.0f}" for i, v in values), None),
        (["[Params]", "Interval=238", "[HRData]"], map(str, range(800, 860)), None),
        ([], map(str, range(800, 860)), "rr"),
    ):
        yield "\n".join([*head, *rows]).encode(), stored(folder / "a.txt", partial(read, kind=kind))


def binary(folder):
    stretch = Stretch(recordings.record(folder, seconds=4))
    for format in ("wfdb", "edf"):
        export(stretch, format, folder / f"a{FORMATS[format].suffix}")
    soundfile.write(folder / "a.wav", ecg()[:ROWS] / 2, 250, "FLOAT")
    np.save(folder / "a.npy", ecg()[:ROWS])
    # Level 4 of MATLAB's format is a plain header. The later ones are parsed by scipy and h5py.
    matrix = struct.pack("<5i", 30, 1, ROWS, 0, 4) + b"val\0" + (1000 * ecg()[:ROWS]).astype("<i2").tobytes()
    (folder / "m.mat").write_bytes(matrix)
    chest = xdf_stream(1, "chest", "ECG", 250, np.arange(ROWS) / 250, ecg()[:ROWS, None])
    (folder / "a.xdf").write_bytes(
        b"XDF:" + chest + xdf_stream(2, "c", "Markers", 0, [1], [["go"]], "string")
    )
    for name in ("a.hea", "a.edf", "a.wav", "a.npy", "m.mat", "a.xdf"):
        rate = 250 if name in ("a.npy", "m.mat") else None
        yield (folder / name).read_bytes(), stored(folder / name, partial(read, rate=rate))


def vendors(folder):
    for write in (*vendor_files.MARKED, *vendor_files.UNMARKED, vendor_files.fit):
        path = write(folder)
        yield path.read_bytes(), stored(path, read)


def nested(folder):
    """JSON, and tables with lists in their cells."""
    values = ecg()[:ROWS].tolist()
    packets = (json.dumps({"Body": packet}) for packet in vendor_files.movesense_packets()[:50])
    for lines in (
        packets,
        [json.dumps([{"t": f"2024-01-31T10:00:{i / 250:06.3f}Z", "ecg": v} for i, v in enumerate(values)])],
        [json.dumps({"reading": {"sampleRate": 250, "samples": values}, "rr": [800, 810]})],
        [json.dumps({"name": "rest", "rrIntervals": list(range(800, 860))})],
        ["time (ms);ecg", *(f"{4 * i};{values[i : i + 10]}" for i in range(0, ROWS, 10))],
        ["hr,rr", *(f"70,{rr} {rr + 1}" for rr in range(800, 860))],
    ):
        yield "\n".join(lines).encode(), stored(folder / "a.txt", read)


def inner_files(folder):
    """What `vendors` does not reach: the files beside the one that is named, and those in a container."""

    def in_zip(write, member):
        path = write(folder)
        with zipfile.ZipFile(path) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}

        def repacked(data):
            with zipfile.ZipFile(path, "w") as archive:
                for name, contents in (members | {member: data}).items():
                    archive.writestr(name, contents)
            read(path)

        return members[member], refusing(repacked)

    for number, (write, pattern) in enumerate(
        [
            (vendor_files.bids, "*.json"),
            (vendor_files.bids, "*events.tsv"),
            (vendor_files.brainvision, "*.vmrk"),
        ]
    ):
        (own := folder / str(number)).mkdir()
        named, (beside,) = write(own), own.rglob(pattern)
        yield beside.read_bytes(), stored(beside, lambda _, named=named: read(named))
    yield in_zip(vendor_files.workbook, "xl/worksheets/sheet2.xml")
    memo = vendor_files.m4a(folder, np.sin(np.arange(8000) / 20), 8000)
    yield memo.read_bytes(), stored(memo, read)
    export_run(WholeRun([recordings.record(folder, seconds=4)], None, None, False), "xdf", folder / "a.xdf")
    yield (folder / "a.xdf").read_bytes(), stored(folder / "a.xdf", read)


def corrections(folder):
    shutil.copytree(PROMISES / "v2" / "recordings", folder := folder / "recordings")
    (recording,), (log,) = folder.glob("*.mcap"), folder.glob("*.corrections.json")

    def convert(format, _):
        export(Stretch(recording), format, folder.parent / f"out{FORMATS[format].suffix}")

    def report(_):
        report_on(Stretch(recording), folder.parent / "report.html")

    sample = log.read_bytes()
    for parse in (partial(convert, "wfdb"), partial(convert, "csv"), partial(convert, "nn"), report):
        yield sample, stored(log, parse)


def studies(folder):
    def schedule(path):
        plan = read_plan(path)
        return plan.fingerprint and trials_of(plan, excerpts_by_label(plan, folder), 1)

    def summarise(path):
        write_summary_page(folder / "results.html", plan, rows := read_results(path, plan.fingerprint))
        return bool(rows)

    plan = read_plan(PROMISES / "study-v1" / "study.toml")
    yield STUDY, stored(folder / "study.toml", schedule)
    yield (PROMISES / "study-v1" / "results.csv").read_bytes(), stored(folder / "results.csv", summarise)


def data_folder(folder):
    """The small JSON files that outlive a run."""
    for fixture in ("services-v1", "placement-v1"):
        shutil.copytree(PROMISES / fixture, folder, dirs_exist_ok=True)
    data, nodes = DataDir(folder), {"pi": {"address": "127.0.0.1:5570"}, "laptop": {}}
    manifest = plan(parse_config({"nodes": nodes}, "test"), "pi", folder)
    for name, parse in {
        "placement.json": lambda _: bool(Placement(data, manifest).moves),
        "alerts/outbox.json": lambda _: bool(outbox.read(data)),
        "archive/sent/clinic.json": lambda _: bool(ledger.read(data, "clinic", "").entries),
        "gateway/tokens.json": lambda _: bool(Tokens(data).all()),
    }.items():
        yield (folder / name).read_bytes(), stored(folder / name, parse)


def recorded(folder):
    def browse(path):
        library = Library.rebuilt(path.parent)
        return [(library.view(each.name), library.trend(each.name)) for each in library.recordings()] != []

    def convert(format, path):
        export(Stretch(path), format, folder / f"out{FORMATS[format].suffix}")

    for seal in (True, False):
        path = recordings.record(folder / str(seal) / "recordings", seconds=4, seal=seal)
        for parse in (read, browse, partial(convert, "edf"), partial(convert, "events")):
            yield path.read_bytes(), stored(path, parse)


def commands(folder):
    def parse(data):
        remote = osc.OscRemote(Settings(), None)
        remote._transport = SimpleNamespace(sendto=lambda *_: None)
        remote.datagram_received(data, ("127.0.0.1", 9))
        return bool(remote._waiting)

    orders = {"volume": [0.5, "ada"], "record": [1], "stop": [1.0], "set": ["sound", "mute", True]}
    orders |= {"add": ["sim:af", "ada", "", 2.0], "mark": ["a cough"]}
    packets = [build_msg(osc.PREFIX + command, values).dgram for command, values in orders.items()]
    bundle = osc.BUNDLE + bytes(8) + b"".join(struct.pack(">I", len(packet)) + packet for packet in packets)
    yield from ((packet, parse) for packet in [*packets, bundle])


def plugin_replies(folder):
    """What an outside program may answer, up to the events that would be published."""

    def step(data):
        stage = PluginStage.__new__(PluginStage)
        stage.signal, stage.role, stage.types = recordings.SIGNAL, "stage", ["episode", "tempo"]
        stage.plugin = SimpleNamespace(step=lambda _: frame.decode(data, StepReply))
        events = in_order(stage.step(Step(0, 1000)).events)
        assert frame.decode(frame.encode(events), list[AnyEvent]) is not None
        write_events(folder / "events.jsonl", events)
        assert len(list(read_events(folder / "events.jsonl"))) == len(events)
        [event_message("ada", event) for event in events]

    def push(data):
        program = SimpleNamespace(push=lambda _: frame.decode(data, PushReply).beats)
        CheckedDetector(250, lambda rate: program).push(np.zeros(1000, np.float32))

    def save(data):
        process = SimpleNamespace(ask=lambda _, kind: frame.decode(data, kind))
        host = SimpleNamespace(role="detector", target="command:x", token="t", code="", ids=count())
        host.process = process
        return freeze(CommandDetector(host, 250))

    episode = dict(type="episode", t=0.1, end=0.2, closed=0.3, label="af", confidence=1.0, evidence="")  # noqa: C408
    tempo = {
        "type": "tempo",
        "t": 0.5,
        "decided": 0.6,
        "end": 0.7,
        "bpm": 60,
        "up": True,
        "word": "a",
        "x": None,
    }
    yield frame.encode({"events": [episode, tempo]}), refusing(step, (CardiobusError, frame.BadFrame))
    yield frame.encode({"beats": [[10.5, 40], [300, 320]]}), refusing(push, DetectorError)
    state = {
        "state": {"last": 10.5, "recent": [1, 2], "word": "a", "rows": bytes(8)},
        "code": "",
        "methods": [],
    }
    yield frame.encode(state), refusing(save, frame.BadFrame)
    yield frame.encode(state).replace(b"last", b"\xffast"), refusing(save, frame.BadFrame)


def configs(folder):
    def parse(path):
        config = parse_config(read_toml(path), path.name)
        plan(config, next(iter(config.nodes), None), folder)
        for section, table in config.settings.items():
            module = SECTIONS[section].module
            settings = checked(table, module.Settings, section)
            if section in ("alerts", "archive"):  # The other services' checks try ports and sound cards.
                module.check(settings)

    for sample in (CONFIG, NODES, STAGES):
        yield sample, stored(folder / "lab.toml", parse)


CONFIG = b"""version = 1
source = [{input = "a.edf", subject = "ada", speed = 2, channel = "II"}, {input = "~/b.edf", rate = 250}]
plugins = {mine = "module:Class", other = {command = ["./x", "-v"]}}
stages.tempo = {command = "./t", reads = ["beats"], events = ["tempo"], settings = {n = 4}}
detector = {algorithm = "window"}
sound = {design = "marimba", volume = 0.5}
gateway = {port = 8765, hosts = ["lab.example.org"], osc_from = ["127.0.0.1"]}
[alerts]
to = {hook = "json://127.0.0.1:9/hook", mail = "mailto://127.0.0.1:25?from=a@example.org&to=b@example.org"}
rule = [{labels = ["af"], min_duration_s = 30, to = ["hook"]}]
[archive.to]
clinic = {url = "https://127.0.0.1:8765", token = "secret"}
backup = {url = "ftp://ada:secret@127.0.0.1:21/ecg", subjects = ["ada"]}
"""
NODES = b"""source = [{input = "sim:af", node = "pi"}]
nodes = {hub = {address = "127.0.0.1:5555"}, pi = {services = ["filter"]}}
shards = {classifier = 2}
bus = {block_ms = 20, hang_s = 5}
"""
STAGES = b"""source = [{input = "sim:af,pulse", subject = "ada", name = "chest", species = "rat"}]
processes = {heart = ["source", "filter", "detector"]}
bus = {plugin_mb = 512}
[stages]
a = {command = ["./a"], reads = ["raw", "beats"], events = ["up"], topic = "t", channel = "ppg"}
b = {command = "./b -v", reads = ["t"], events = ["down"], settings = {x = 0.5, word = "w", on = true}}
c = {enabled = false}
"""
STUDY = b"""version = 1
title = "Can AF be heard?"
seed = 1
conditions = ["sound", "trace", "both"]
designs = ["marimba", {name = "keen", design = "polarity-pitch", threshold = 0.02}]
excerpt_s = 10
naming = {trials = 2, practice = 1}
displacement = {trials = 20, bpm = 75, record = {input = "sim:sinus"}}
rating = {}
rhythm = [{label = "A", input = "sim:sinus", start = 20, end = 60}, {label = "B", input = "sim:af"}]
"""
TARGETS = {
    target.__name__: target
    for target in (
        frames,
        checkpoints,
        journals,
        devices,
        words,
        text,
        binary,
        vendors,
        nested,
        inner_files,
        recorded,
        corrections,
        studies,
        data_folder,
        commands,
        configs,
        plugin_replies,
    )
}
