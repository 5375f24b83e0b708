"""Real sockets and a real broker, in one process."""

import random
import tempfile

import pytest

from cardiobus import CardiobusError
from cardiobus.bus import keys
from cardiobus.bus.broker import Broker
from cardiobus.bus.calls import Caller, Responder
from cardiobus.bus.event_loop import EventLoop
from cardiobus.bus.frame import body, decode
from cardiobus.bus.journal import SEGMENT_BYTES, Journal
from cardiobus.bus.link import Address, Link
from cardiobus.bus.publisher import Heads, Publisher
from cardiobus.bus.subscriber import Subscriber
from cardiobus.runtime.block_span import BlockSpan
from cardiobus.runtime.messages import Block
from cardiobus.runtime.worker import in_background
from support import wait_for
from support.live import free_port


@pytest.fixture
def local():
    with tempfile.TemporaryDirectory() as folder:
        yield Address(f"ipc://{folder}/in", f"ipc://{folder}/out")


@pytest.fixture
def connect(local):
    links = []
    yield lambda address=local: links.append(Link(address)) or links[-1]
    for link in links:
        link.close()


@pytest.fixture
def broker(local):
    broker = Broker(local)
    yield broker
    broker.close()


def numbered(seq):
    """A block of 1,000 bytes that spell its number."""
    return BlockSpan.single("s", seq, Block(250 * seq, 250 * seq + 250, 1000.0, 0.0, data=b"%1000d" % seq))


def deliver(connect, folder, count, max_bytes, loss):
    """Publish before anybody listens, then read with a share of all that arrives thrown away."""
    sender, receiver, dice = connect(), connect(), random.Random(0)
    publisher = Publisher(sender, "source", "raw", BlockSpan, folder / "log")
    subscriber = Subscriber(receiver, "me", BlockSpan)
    sender.subscribe("resend", "raw")
    publisher.open("s", "anna", Journal(folder, max_bytes))
    for seq in range(count):
        publisher.publish(numbered(seq))
    publisher.write_journals()
    receiver.subscribe("heads")
    receiver.subscribe("resent", "me")
    cursor, got = subscriber.follow("raw", "s", 0, 1), []

    def turn():
        publisher.advertise()
        for request in sender.receive(0):
            publisher.resend(request)
        for frame in receiver.receive(0.01):
            if dice.random() < loss:
                continue
            if frame.topic == "heads":
                subscriber.on_heads("raw", body(frame, Heads).next)
            else:
                (subscriber.on_resent if frame.topic == "resent" else subscriber.on_lane)(frame)
        got.extend(int(block.data) for span in cursor.take(cursor.received) for block in span.bodies())
        return cursor.next == count

    wait_for(turn, "the last frame")
    return got, cursor.lost


def test_a_late_reader_on_a_lossy_line_gets_every_frame_once(broker, connect, tmp_path):
    assert deliver(connect, tmp_path, 3000, 2**24, loss=0.3) == (list(range(3000)), 0)


def test_frames_beyond_the_journal_are_counted_as_lost(broker, connect, tmp_path):
    got, lost = deliver(connect, tmp_path, 3000, 2 * SEGMENT_BYTES, loss=0)
    assert lost > 1000
    assert got == list(range(lost, 3000))


def test_a_killed_source_goes_on_after_the_last_frame_that_anybody_saw(connect, tmp_path):
    def restarted():
        publisher = Publisher(connect(), "source", "raw", BlockSpan, tmp_path / "log", durable=True)
        return publisher, publisher.open("s", "anna", Journal(tmp_path / "s", 2**24))

    dice, count = random.Random(0), 0
    for _ in range(8):
        publisher, stream = restarted()
        assert stream.next == count
        for _ in range(dice.randrange(60)):
            publisher.publish(numbered(count))
            publisher.flush()
            count += 1
            if dice.random() < 0.1:
                publisher.write_journals()
    spans = [decode(record, BlockSpan) for record in restarted()[1].journal.since(0)]
    assert [int(block.data) for span in spans for block in span.bodies()] == list(range(count))


def test_single_frames_are_sent_only_while_somebody_wants_them(broker, connect):
    sender, listener = connect(), connect()

    def is_wanted():
        list(sender.receive(0.01))
        return sender.is_wanted(b"raw/")

    listener.subscribe("beats")
    assert not is_wanted()
    listener.subscribe("raw", "anna")
    wait_for(is_wanted, "the subscription")
    listener.unsubscribe("raw", "anna")
    wait_for(lambda: not is_wanted(), "the subscription to end")


def test_a_repeated_call_is_carried_out_once(broker, connect):
    actor, repeats, done = EventLoop(connect()), [], []

    def obey(call):
        done.append(call.command)
        if call.command == "refuse":
            raise CardiobusError("No.")
        return in_background(lambda: wait_for(lambda: len(repeats) >= 3) and call.arguments["n"] + 1)

    answerer = Responder(actor.link, obey)
    actor.on("call", "worker", lambda frame: (repeats.append(frame), answerer.answer(frame)))
    running, caller = in_background(actor.run), Caller(connect())
    assert caller.call("worker", "add", {"n": 1}, 60) == 2
    with pytest.raises(CardiobusError, match=r"^No\.$"):
        caller.call("worker", "refuse", {}, 60)
    actor.stop()
    running.result(60)
    assert done == ["add", "refuse"]


def test_only_listed_keys_read_or_write(local, connect, tmp_path):
    hub, friend, stranger = (keys.create(tmp_path / name) for name in "abc")
    port = free_port(count=2)
    ends = f"tcp://127.0.0.1:{port}", f"tcp://127.0.0.1:{port + 1}"
    broker = Broker(local, Address(*ends, hub.public, hub), [friend.public])
    links = {
        "local": connect(),
        "keyless": connect(Address(*ends)),
        "stranger": connect(Address(*ends, hub.public, stranger)),
        "friend": connect(Address(*ends, hub.public, friend)),
    }
    heard = {name: [] for name in links}
    for link in links.values():
        link.subscribe("chat")

    def talk():
        for name, link in links.items():
            link.notify("chat", name, None)
            heard[name] += [frame.subject for frame in link.receive(0)]
        return (
            broker.refused_keys and min(heard["friend"].count("local"), heard["local"].count("friend")) >= 30
        )

    wait_for(talk, "the friend to be heard")
    broker.close()
    assert {*heard["local"], *heard["friend"]} == {"local", "friend"}
    assert heard["keyless"] == heard["stranger"] == []
    assert broker.refused_keys == [stranger.public]
    assert (tmp_path / "a").stat().st_mode & 0o077 == 0
