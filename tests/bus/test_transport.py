"""Real sockets and a real broker, in one process."""

import random
import tempfile

import pytest

from cardiobus import CardiobusError
from cardiobus.bus import keys
from cardiobus.bus.broker import Broker
from cardiobus.bus.calls import Caller, Responder
from cardiobus.bus.event_loop import EventLoop
from cardiobus.bus.frame import body
from cardiobus.bus.journal import SEGMENT_BYTES
from cardiobus.bus.link import Address, Link
from cardiobus.bus.publisher import Heads, Publisher
from cardiobus.bus.subscriber import Subscriber
from cardiobus.runtime.process import in_background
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


def deliver(connect, folder, count, max_bytes, loss):
    """Publish before anybody listens, then read with a share of all that arrives thrown away."""
    sender, receiver, dice = connect(), connect(), random.Random(0)
    publisher, subscriber = Publisher(sender, "source", "raw", folder, max_bytes), Subscriber(receiver, "me")
    sender.subscribe("resend", "raw")
    publisher.open("s")
    for seq in range(count):
        publisher.publish("anna", "s", seq, [seq, "x" * 1000])
    receiver.subscribe("heads")
    receiver.subscribe("resent", "me")
    cursor, got = subscriber.follow("raw", "anna", "s", 0), []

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
                (subscriber.on_resent if frame.topic == "resent" else subscriber.take)(frame)
        while cursor.ready:
            got.append(body(cursor.pop(), list)[0])
        return cursor.next == count

    wait_for(turn, "the last frame")
    return got, cursor.lost


def test_a_late_reader_on_a_lossy_line_gets_every_frame_once(broker, connect, tmp_path):
    assert deliver(connect, tmp_path, 3000, 2**24, loss=0.3) == (list(range(3000)), 0)


def test_frames_beyond_the_journal_are_counted_as_lost(broker, connect, tmp_path):
    got, lost = deliver(connect, tmp_path, 3000, 2 * SEGMENT_BYTES, loss=0)
    assert lost > 1000
    assert got == list(range(lost, 3000))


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
