"""The bodies of the frames. The events inside them are in `heart.events`.

Besides the numbered topics there are notices, with `seq` -1, which are neither kept nor resent:

- `live`, `batch`: the two lanes, with the spans of all subjects;
- `heads`: a publisher's next `seq` for each stream, and from a source the stream's signal;
- `resend`, `resent`: asking for spans from a journal, and getting them;
- `ack`: how far a reader has come, so that a file can wait for it;
- `status`, `hello`: a process's status, each second and on request;
- `call`, `reply`: commands. A call is repeated until it is answered, and carried out once;
- `ping`, `pong`, `clock`: aligning the nodes' clocks;
- `sensor`: a source's stream and clock, for the other sensors of its subject;
- `notes`: what the sonifier plays, for the page.
"""

from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct

from ..heart.events import AnyEvent
from ..heart.signal import Samples, Signal

StreamId = Annotated[str, Meta(pattern=r"\A[0-9a-f]{16}\Z")]
Index = Annotated[int, Meta(ge=0)]
SAMPLE_TYPE = np.dtype("<f4")


class Stream(Struct, frozen=True):
    """One acquisition of a source, which advertises it. `started` is in bus time; `run` tells runs apart.

    `sensor` is false for a file or the simulator, which can wait for the stages. `burst_s` is how much
    signal the source may hold back and send at once. `continues` is the stream that a crash cut off.
    `name` tells it from its subject's other sensors.
    """

    id: StreamId
    subject: str
    input: str
    signal: Signal
    started: float
    run: str
    sensor: bool
    burst_s: float
    batch_s: float = 0.4
    continues: str | None = None
    name: str = ""

    @property
    def stagger(self) -> float:
        """A number from 0 to 1, taken from the id, that spreads the periodic work of many streams."""
        return int(self.id, 16) / 2**64


class SettingsChange(Struct, frozen=True):
    """A change to a stage's settings. It travels inside the stream, so it has one place in it for all."""

    service: str
    changes: dict[str, Any]


class Block(Struct, frozen=True, omit_defaults=True, gc=False):
    """One topic's samples and events for samples `start` to `stop`: the body of every numbered frame.

    A stage answers each block with one of the same sequence number. `clock` is the bus time at which
    the samples left the source, and `speed` their seconds per second: 0 is as fast as can be.
    """

    start: Index
    stop: Index
    rate: Annotated[float, Meta(gt=0)]
    clock: float
    speed: float = 1.0
    data: bytes = b""
    events: list[AnyEvent] = []
    orders: list[SettingsChange] = []
    last: bool = False

    @property
    def until(self) -> float:
        """The time of the block's last sample: the topic is complete up to here."""
        return max(self.stop - 1, 0) / self.rate

    def samples(self, channels: int) -> Samples:
        """A read-only view of `data`, which is little-endian float32, row by row."""
        return np.ndarray((self.stop - self.start, channels), SAMPLE_TYPE, self.data)


class Ack(Struct, frozen=True, array_like=True):
    """How far a reader has come in a stream, and how far back it would read after a restart."""

    next: int
    needed_from: int
    done: bool


class Acks(Struct, frozen=True):
    """A reader's acknowledgements to one source process, by stream."""

    reader: str
    streams: dict[str, Ack]


def width(stream: Stream, topic: str) -> int:
    """How many channels a topic's blocks carry."""
    if topic == "raw":
        return len(stream.signal.channels)
    return len(stream.signal.columns("ecg")) if topic == "filtered" else 0
