"""Frames a second through the broker, journalled, numbered and checked, against a bare proxy loop.

Both move the same 20 ms block between three processes, with the same limit on frames in flight. Ours
sends twenty in a message, as a tick of twenty subjects does.
"""

import multiprocessing
import signal
import statistics
import sys
import tempfile
import time
from pathlib import Path

import msgpack
import zmq

from cardiobus.bus.broker import Broker
from cardiobus.bus.event_loop import EventLoop
from cardiobus.bus.journal import Journal
from cardiobus.bus.link import Address, Link
from cardiobus.bus.publisher import Publisher
from cardiobus.bus.spans import LIVE
from cardiobus.bus.subscriber import Subscriber
from cardiobus.runtime.block_span import BlockSpan
from cardiobus.runtime.messages import Block

FRAMES, IN_FLIGHT, ROUNDS, LEAST_RATIO = 200_000, 400, 3, 0.5
GIVE_UP_S, TICK_FRAMES = 180, 20
SAMPLES, STREAM = bytes(80), "0123456789abcdef"


def paced(received):
    for seq in range(FRAMES):
        while seq % 100 == 0 and seq - received.value > IN_FLIGHT:
            time.sleep(0.0002)
        yield seq


def bare_broker(address, *_):
    context = zmq.Context()
    inlet, outlet = context.socket(zmq.XSUB), context.socket(zmq.XPUB)
    inlet.hwm = outlet.hwm = 0
    inlet.bind(address.inlet), outlet.bind(address.outlet)
    zmq.proxy(inlet, outlet)


def bare_sender(address, received, folder):
    socket = zmq.Context().socket(zmq.PUB)
    socket.hwm = 0
    socket.connect(address.inlet)
    time.sleep(1)
    for seq in paced(received):
        socket.send(msgpack.packb({"seq": seq, "start": 20 * seq, "clock": time.time(), "data": SAMPLES}))
    time.sleep(60)


def bare_receiver(address, received):
    socket = zmq.Context().socket(zmq.SUB)
    socket.hwm = 0
    socket.connect(address.outlet)
    socket.subscribe(b"")
    socket.recv()
    started = time.perf_counter()
    while received.value < FRAMES - 1:
        received.value = msgpack.unpackb(socket.recv())["seq"]
    return time.perf_counter() - started


def our_broker(address, *_):
    broker = Broker(address)
    time.sleep(600)
    broker.close()


def our_sender(address, received, folder):
    link = Link(address)
    publisher = Publisher(link, "source", "raw", BlockSpan, folder / "log", durable=True)
    publisher.open(STREAM, "anna", Journal(folder, 16 * 2**20))
    time.sleep(1)
    for seq in paced(received):
        block = Block(20 * seq, 20 * seq + 20, 1000.0, time.time(), 1.0, SAMPLES)
        publisher.publish(BlockSpan.single(STREAM, seq, block), end_batch=seq % TICK_FRAMES == 0)
        if seq % TICK_FRAMES == TICK_FRAMES - 1:
            publisher.flush()
        if seq % (100 * TICK_FRAMES) == 0:
            publisher.write_journals()
    time.sleep(60)


def our_receiver(address, received):
    loop, times = EventLoop(Link(address)), []
    subscriber = Subscriber(loop.link, "reader", BlockSpan)
    cursor = subscriber.follow("raw", STREAM, 0, 1)
    loop.handle(LIVE, None, subscriber.on_lane)
    while cursor.next < FRAMES:
        loop.turn()
        if cursor.take(cursor.received):
            received.value = cursor.next
            times.append(time.perf_counter())
    loop.link.close()
    return times[-1] - times[0]


def frames_per_second(broker, sender, receiver):
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder:
        address, received = Address(f"ipc://{folder}/in", f"ipc://{folder}/out"), spawn.RawValue("q")
        others = [
            spawn.Process(target=part, args=(address, received, Path(folder))) for part in (broker, sender)
        ]
        for process in others:
            process.start()
        try:
            return FRAMES / receiver(address, received)
        finally:
            for process in others:
                process.kill()
                process.join()


def main():
    signal.alarm(GIVE_UP_S)  # A bare loop that has dropped a frame would wait for it for ever.
    sides = (bare_broker, bare_sender, bare_receiver), (our_broker, our_sender, our_receiver)
    rounds = [[frames_per_second(*side) for side in sides] for _ in range(ROUNDS)]
    bare, ours = map(statistics.median, zip(*rounds, strict=True))
    print(f"bare {bare:,.0f} frames/s, cardiobus {ours:,.0f}: {ours / bare:.2f}x (target {LEAST_RATIO}x)")
    sys.exit(ours / bare < LEAST_RATIO)


if __name__ == "__main__":
    main()
