"""The sonifier: every subject's events become notes, for the outputs and for the topic `notes`."""

import math
import time
from typing import Any

from ...errors import CardiobusError
from ...heart.events import Beat, Episode, Onset
from ...runtime import plugins
from ...runtime.data_dir import DataDir
from ...runtime.manifest import Manifest, Program
from ...runtime.messages import Block, Stream
from ...runtime.sink import Sink
from ...sound.designs.loading import design_for
from ...sound.ensemble import seat
from ...sound.notes import Cue
from ...sound.performer import Arrival, Performer
from ...sound.pulses import under_way
from ...sound.tuning import Setup
from .tunings import Tunings, choices

Settings = Setup
TICK_S = 0.1


def check(settings: Settings) -> None:
    """Refuses, before anything starts, what can be seen to be wrong."""
    from ...sound.outputs.rack import check_outputs

    design_for(Tunings.of(settings).all()[0], plugins.load)
    check_outputs(settings)


class Sonifier(Sink):
    """`state` keeps the run's tunings, and the episodes under way so that an alarm outlives a restart."""

    def __init__(self, data: DataDir, manifest: Manifest, program: Program) -> None:
        from ...sound.outputs.rack import Rack

        super().__init__(data, manifest, program)
        setup = self.section("sound", Settings)
        if self.state.get("run") != manifest.run:
            self.state = {"run": manifest.run, "tunings": Tunings.of(setup), "rhythms": {}}
        for tuning in self.tunings.all():
            design_for(tuning, plugins.load, self.config.plugins)
        self.rack = Rack(setup, self.clock.now, self.note)
        self.performers: dict[str, Performer] = {}
        self._ticking = self.every(TICK_S, self._tick)
        self.every(0.5, self.rack.tend)

    @property
    def tunings(self) -> Tunings:
        tunings: Tunings = self.state["tunings"]
        return tunings

    def topics(self, stream: Stream) -> tuple[str, ...]:
        """The samples are read only for a stethoscope's sound, and for the markers that OSC carries."""
        raw = self.rack.listeners or stream.signal.columns("pcg")
        return tuple(topic for topic in super().topics(stream) if raw or topic != "raw")

    def on_open(self, stream: Stream) -> None:
        design = design_for(self.tunings.tuning(stream.subject), plugins.load, self.config.plugins)
        block_s = self.config.bus.block_ms / 1000
        performer = Performer(design, stream.subject, stream.signal.kind, block_s, stream.burst_s)
        performer.composer.pulses.rhythms = self.state["rhythms"].get(stream.id, frozenset())
        if stream.signal.kind != "other":
            self.performers[stream.id] = performer
            self._seat()

    def on_block(self, stream: Stream, topic: str, seq: int, block: Block) -> None:
        if (performer := self.performers.get(stream.id)) and topic != "raw":
            arrival = Arrival(topic, block.events, block.until, block.clock, block.speed)
            self._play(performer, performer.hear(arrival, self.clock.now()))
        elif performer and (columns := stream.signal.columns("pcg")):
            sound = block.samples(len(stream.signal.channels))[:, columns[0]]
            self._play(performer, performer.listen(sound, block.start, block.rate, self.clock.now()))
        if not block.events:
            return
        self.rack.tell(stream.subject, block.events)
        if topic == "rhythm":
            self._remember_rhythms(stream, block)
        if self.rack.listeners and any(isinstance(event, Beat | Onset | Episode) for event in block.events):
            self.save()

    def on_close(self, stream: Stream) -> None:
        self.state["rhythms"].pop(stream.id, None)
        if performer := self.performers.pop(stream.id, None):
            self._play(performer, performer.end(self.clock.now()))
            self.alarm(stream.id, None)
            self._seat()

    def close(self) -> None:
        super().close()
        self.rack.close()

    def describe(self) -> dict[str, Any]:
        subjects = {
            each.composer.subject: self.tunings.in_force(each.composer.subject)
            | {"beats": each.beats, "late": each.late, "delay_s": round(each.delay, 4)}
            for each in self.performers.values()
        }
        return self.tunings.in_force() | {"subjects": subjects, "outputs": self.rack.states()}

    def do_choices(self) -> list[str]:
        return choices(self.config.plugins)

    def do_set(self, changes: dict[str, Any], subject: str | None = None) -> dict[str, Any]:
        """Nothing changes unless all of it can."""
        composers = [performer.composer for performer in self.performers.values()]
        known = [composer.subject for composer in composers]
        if subject is not None and subject not in known:
            raise CardiobusError(
                f"No subject {subject!r} is sounding. There are: {', '.join(known) or 'none'}."
            )
        tunings = self.tunings.changed(changes, subject)
        wanted = tunings.tuning(subject)
        if "design" in changes:
            self.plugin(wanted.design)
        design_for(wanted, plugins.load, self.config.plugins)
        for composer in composers:
            tuning = tunings.tuning(composer.subject)
            if (tuning.design, tuning.seed) != (composer.tuning.design, composer.tuning.seed):
                composer.switch(design_for(tuning, plugins.load, self.config.plugins))
            composer.design.tuning = tuning
        self.state["tunings"] = tunings
        self._seat()
        self.save()
        return tunings.in_force(subject)

    def _seat(self) -> None:
        seat(sorted((each.composer for each in self.performers.values()), key=lambda each: each.subject))

    def _remember_rhythms(self, stream: Stream, block: Block) -> None:
        rhythms = self.state["rhythms"]
        for event in block.events:
            rhythms[stream.id] = under_way(rhythms.get(stream.id, frozenset()), event)

    def _tick(self) -> None:
        for id, performer in self.performers.items():
            self._play(performer, performer.tick(self.clock.now()))
            failure = performer.composer.failure
            self.alarm(id, failure and f"{failure} A plain beep plays in its place.")

    def _play(self, performer: Performer, cues: list[Cue]) -> None:
        if cues:
            self.rack.play(cues)
            self.link.notify("notes", performer.composer.subject, cues)
        if performer.deadline < math.inf:
            self._ticking.due = min(
                self._ticking.due, time.monotonic() + performer.deadline - self.clock.now()
            )
