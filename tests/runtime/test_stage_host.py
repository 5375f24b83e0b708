"""A stage's worker on a real broker. The test plays the source, the detector and a reader."""

from contextlib import ExitStack, closing

import pytest

from cardiobus.bus.broker import Broker
from cardiobus.bus.event_loop import EventLoop
from cardiobus.bus.frame import body
from cardiobus.bus.journal import Journal
from cardiobus.bus.link import Link
from cardiobus.bus.publisher import Heads, Publisher
from cardiobus.bus.subscriber import Subscriber
from cardiobus.deploy.plan import parse_config, plan
from cardiobus.heart.signal import Signal
from cardiobus.runtime import stage_host
from cardiobus.runtime.block_span import BlockSpan
from cardiobus.runtime.data_dir import DataDir
from cardiobus.runtime.messages import Block, Stream
from cardiobus.runtime.plugins.child import PluginContext
from cardiobus.runtime.process import Process
from support import wait_for

STREAM = Stream("0" * 16, "ada", "rr.csv", Signal(1000.0, ()), 0.0, "run", sensor=False, burst_s=0.0)
BLOCKS = 5


@pytest.fixture
def bus(tmp_path, monkeypatch):
    """The forecaster, and the test's own loop. No timer of the stage runs, so none can make up for a loss."""
    monkeypatch.setattr(stage_host, "context", PluginContext())
    (data := DataDir.at(tmp_path)).create()
    manifest = plan(parse_config({}, "test"), None, tmp_path)
    (program,) = (each for each in manifest.programs if each.service == "forecaster")
    with ExitStack() as stack:
        stack.enter_context(closing(Broker(manifest.address(data))))
        process = stack.enter_context(closing(Process(data, manifest, program.name)))
        host = stage_host.StageHost(process, program)
        process.timers.clear()
        yield host, EventLoop(stack.enter_context(closing(Link(manifest.address(data)))))


def publisher_of(topic, loop, folder):
    """One that has sent its blocks, as fast as it could, and stands still."""
    publisher = Publisher(loop.link, topic, topic, BlockSpan, folder / topic / "log")
    loop.on("resend", topic, publisher.resend)
    publisher.open(STREAM.id, STREAM.subject, Journal(folder / topic, 2**22))
    for seq in range(BLOCKS):
        block = Block(20 * seq, 20 * seq + 20, 1000.0, 0.0, speed=0.0)
        publisher.publish(BlockSpan.single(STREAM.id, seq, block))
    return publisher


def test_a_reader_that_missed_the_last_batch_gets_it_while_the_source_stands_still(bus, tmp_path):
    host, loop = bus
    source, detector = (publisher_of(topic, loop, tmp_path) for topic in ("raw", "beats"))

    def turn():
        source.advertise({STREAM.id: STREAM})
        detector.advertise()
        for each in (host.process, loop):
            each.post(lambda: None)  # So that the turn does not wait for a frame.
            each.turn()
        return True

    sent = host.publisher.streams
    wait_for(lambda: turn() and sent and sent[STREAM.id].batched == BLOCKS, "the batch that nobody hears")

    reader = Subscriber(loop.link, "reader", BlockSpan)
    loop.on("heads", "forecasts", lambda frame: reader.on_heads("forecasts", body(frame, Heads).next))
    loop.on("resent", "reader", reader.on_resent)
    cursor = reader.follow("forecasts", STREAM.id, 0, 0)
    wait_for(lambda: turn() and cursor.received == BLOCKS, "the lost batch")
    assert cursor.lost == 0
