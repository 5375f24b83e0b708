"""Offers samples and beats on Lab Streaming Layer. It opens the network, so it runs only if configured."""

from typing import Annotated

from msgspec import Meta

from ..devices import lsl
from ..devices.lsl_out import Outlets
from ..heart.events import Beat, Sync
from ..runtime.config import Section
from ..runtime.manifest import Manifest, Program
from ..runtime.messages import Block, Stream
from ..runtime.process import Process
from ..runtime.sink import Sink

STRAY_S = 0.25
"""A file that is this far off its pace has paused or been restarted."""


class Settings(Section, frozen=True):
    enabled: bool = True
    name: Annotated[str, Meta(min_length=1, max_length=80)] = "cardiobus"


def check(settings: Settings) -> None:
    if settings.enabled:
        lsl.library()


class Lsl(Sink):
    catches_up = False

    def __init__(self, process: Process, program: Program) -> None:
        super().__init__(process, program)
        self.settings = self.section("lsl", Settings)
        self._outlets: dict[str, Outlets] = {}
        self._aligned: set[str] = set()
        check(self.settings)

    def topics(self, stream: Stream) -> tuple[str, ...]:
        return super().topics(stream) if self.settings.enabled else ()

    def on_open(self, stream: Stream) -> None:
        sources = [each.source for each in Manifest.read(self.data).programs if each.source]
        first = next((source.name for source in sources if source.subject == stream.subject), stream.name)
        title = stream.subject if stream.name == first else f"{stream.subject} {stream.name}"
        self._outlets[stream.id] = Outlets(self.settings.name, title, stream.signal)

    def on_block(self, stream: Stream, topic: str, block: Block) -> None:
        outlets = self._outlets[stream.id]
        if topic == "raw" or stream.id not in self._aligned:
            self._align_clock(stream, block, outlets)
        if topic == "raw":
            outlets.samples(block.start, block.samples(len(stream.signal.channels)))
        for event in block.events:
            if isinstance(event, Beat):
                outlets.beat(event)

    def on_close(self, stream: Stream) -> None:
        self._aligned.discard(stream.id)
        if outlets := self._outlets.pop(stream.id, None):
            outlets.close()

    def _align_clock(self, stream: Stream, block: Block, outlets: Outlets) -> None:
        age = self.clock.now() - block.clock
        strayed = not stream.sensor and abs(outlets.age(block.until) - age) > STRAY_S
        if strayed or not block.speed or stream.id not in self._aligned:
            outlets.align(block.until, age, block.speed)
            self._aligned.add(stream.id)
        for event in block.events:
            if stream.sensor and isinstance(event, Sync):
                outlets.align(event.t, self.clock.now() - event.clock, event.rate_hz / block.rate)
