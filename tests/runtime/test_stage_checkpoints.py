"""The filter's output stays off the disk, yet no reader can ask for what a restart could not make again."""

from types import SimpleNamespace

import pytest

from cardiobus.bus.journal import Journal
from cardiobus.bus.link import Address, Link
from cardiobus.bus.publisher import Publisher
from cardiobus.runtime import stage_checkpoints
from cardiobus.runtime.block_span import BlockSpan
from cardiobus.runtime.messages import Ack, Block
from cardiobus.runtime.stage_checkpoints import StageCheckpoints
from support.gateway import stream_of

STREAM = stream_of("ada")


@pytest.fixture
def stage(tmp_path, monkeypatch):
    """`play` publishes blocks of 100 samples. `restart_seq` is where a restart would begin to publish."""
    monkeypatch.setattr(stage_checkpoints, "CHECKPOINT_S", 0)
    link = Link(Address(f"ipc://{tmp_path}/in", f"ipc://{tmp_path}/out"))
    publisher = Publisher(link, "filter", "filtered", BlockSpan, tmp_path / "log")
    outgoing = publisher.open(STREAM.id, "ada", Journal(tmp_path, 2**22), replayable=True)
    runner = SimpleNamespace(seq=0, position=0, restore=lambda saved: saved["history"])
    runner.snapshot = lambda: {"history": runner.seq}

    def opened():
        return StageCheckpoints(tmp_path, STREAM, publisher, ["detector", "features"], 50_000)

    def play(blocks):
        for _ in range(blocks):
            block = Block(runner.position, runner.position + 100, 500.0, 0.0, data=bytes(400))
            publisher.publish(BlockSpan.single(STREAM.id, runner.seq, block))
            runner.seq, runner.position = runner.seq + 1, block.stop
            checkpoints.save_if_due(runner)
            publisher.write_journals()

    checkpoints = opened()
    yield SimpleNamespace(
        play=play, ack=checkpoints.on_ack, outgoing=outgoing, restart_seq=lambda: opened().restore(runner)
    )
    link.close()


def test_the_checkpoint_stays_behind_the_slowest_reader(stage):
    stage.play(30)
    stage.ack("detector", Ack(30, 25, False))
    stage.play(1)
    assert stage.restart_seq() == 0
    stage.ack("features", Ack(30, 12, False))
    stage.play(1)
    assert stage.restart_seq() == stage.outgoing.unwritten[0].seq == 12
    assert stage.outgoing.journal.next == 0


def test_what_an_absent_reader_needs_goes_to_the_disk(stage):
    stage.play(100)
    assert 0 < stage.restart_seq() == stage.outgoing.journal.next == stage.outgoing.unwritten[0].seq
