"""The sonifier: every subject's events become notes, for the outputs and for the topic `notes`."""

import time
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

from ...bus.frame import key
from ...bus.spans import LIVE
from ...heart.events import Beat, Episode, Event, Onset
from ...runtime import plugins
from ...runtime.manifest import Program
from ...runtime.messages import Block, Stream
from ...runtime.plugins.child import context
from ...runtime.plugins.proxies import PluginHost
from ...runtime.process import Process
from ...runtime.sink import Sink
from ...runtime.worker import in_background
from ...sound.designs.base import Design
from ...sound.designs.loading import design_for
from ...sound.live_scheduler import EventBlock, LiveScheduler
from ...sound.notes import Cue
from ...sound.panning import apply_pan_and_solo
from ...sound.pulses import under_way
from ...sound.tuning import SoundSettings, Tuning
from .isolated_design import IsolatedDesign, start_host
from .subject_sensors import leader, told
from .subject_tuning import Changes, TuningBySubject, choices

Settings = SoundSettings
TICK_S = 1.0
SAME_BEAT_S = 0.5
"""Two sensors may place one beat this far apart."""
_NOTES = key("notes")


def check(settings: Settings) -> None:
    """Refuses, before anything starts, what can be seen to be wrong."""
    from ...sound.outputs.group import check_outputs

    design_for(TuningBySubject.of(settings).all()[0], plugins.load)
    check_outputs(settings)


class Sonifier(Sink):
    """`state` keeps the run's tunings, and the episodes under way so that an alarm outlives a restart."""

    def __init__(self, process: Process, program: Program) -> None:
        from ...sound.outputs.group import OutputGroup

        super().__init__(process, program)
        setup = self.section("sound", Settings)
        if is_new_run := self.state.get("epoch") != self.manifest.settings_epoch:
            self.state = {
                "epoch": self.manifest.settings_epoch,
                "tunings": TuningBySubject.of(setup),
                "rhythms": {},
            }
        context.go_live(self.config.bus.hang_s, self.config.bus.plugin_mb)
        by_design = {tuning.design: tuning for tuning in self.tunings.all()}
        self._hosts = {name: start_host(tuning, self.config.plugins) for name, tuning in by_design.items()}
        for host in self._hosts.values():
            if host and is_new_run:  # Later, one that fails must not keep the others from sounding.
                host.process.check()
        self.outputs = OutputGroup(setup, self.clock.now, self.note)
        self.schedulers: dict[str, LiveScheduler] = {}
        self._sensors: dict[str, dict[str, Stream]] = {}
        self._led_until: dict[str, float] = {}
        """By stream, the time up to which a sensor that has ended spoke for its subject."""
        self._reads_features_live = False
        self._ticking = self.every(TICK_S, self._tick)
        self.every(1.0, self.outputs.reconnect)
        self.every(1.0, self._report_failures)

    @property
    def tunings(self) -> TuningBySubject:
        tunings: TuningBySubject = self.state["tunings"]
        return tunings

    def topics(self, stream: Stream) -> tuple[str, ...]:
        """The samples are read only for a stethoscope's sound, and for the markers that OSC carries."""
        raw = self.outputs.listeners or stream.signal.columns("pcg")
        return tuple(topic for topic in super().topics(stream) if raw or topic != "raw")

    def lane(self, stream: Stream, topic: str) -> str:
        return LIVE if topic == "raw" and stream.signal.columns("pcg") else super().lane(stream, topic)

    def on_open(self, stream: Stream) -> None:
        self._sensors.setdefault(stream.subject, {})[stream.id] = stream
        self._choose_leader(stream.subject)

    def _choose_leader(self, subject: str) -> None:
        """Only a subject's leading sensor has a scheduler."""
        streams = self._sensors[subject].values()
        leading = leader(streams, self.tunings.tuning(subject).design)
        for stream in streams:
            if stream is not leading:
                self._silence(stream)
        if leading.id not in self.schedulers:
            self._sound(leading)

    def _sound(self, stream: Stream) -> None:
        design = self._design(self.tunings.tuning(stream.subject))
        block_s = self.config.bus.block_ms / 1000
        scheduler = LiveScheduler(design, stream.subject, stream.signal.kind, block_s, stream.burst_s)
        scheduler.composer.pulses.rhythms = self.state["rhythms"].get(stream.id, frozenset())
        if stream.signal.kind != "other":
            self.schedulers[stream.id] = scheduler
            self._arrange()

    def _design(self, tuning: Tuning) -> Design:
        host = self._hosts.get(tuning.design)
        return IsolatedDesign(host, tuning) if host else design_for(tuning, plugins.load)

    def on_block(self, stream: Stream, topic: str, block: Block) -> None:
        if (scheduler := self.schedulers.get(stream.id)) and topic != "raw":
            events = EventBlock(topic, block.events, block.until, block.clock, block.speed)
            self._play(scheduler, scheduler.add_events(events, self.clock.now()))
        elif scheduler and (columns := stream.signal.columns("pcg")):
            sound = block.samples(len(stream.signal.channels))[:, columns[0]]
            self._play(scheduler, scheduler.add_samples(sound, block.start, block.rate, self.clock.now()))
        if block.last and topic == "beats":
            self._hand_over(stream, block.until)
        if not block.events:
            return
        if self.outputs.listeners:
            self.outputs.send_events(stream.subject, self._told(stream, block.events))
        if topic == "rhythm":
            self._remember_rhythms(stream, block)
        if self.outputs.listeners and any(
            isinstance(event, Beat | Onset | Episode) for event in block.events
        ):
            self.save()

    def on_close(self, stream: Stream) -> None:
        self.state["rhythms"].pop(stream.id, None)
        self._led_until.pop(stream.id, None)
        self._silence(stream)
        del self._sensors[stream.subject][stream.id]
        if self._sensors[stream.subject]:
            self._choose_leader(stream.subject)
        else:
            del self._sensors[stream.subject]

    def _hand_over(self, stream: Stream, until: float) -> None:
        """The next sensor may be behind, and must not repeat the beats of the one that led."""
        sensors = self._sensors[stream.subject].values()
        if stream.id == leader(sensors, "").id:
            for other in (each for each in sensors if each.id != stream.id):
                self._led_until[other.id] = until + SAME_BEAT_S + stream.started - other.started

    def _told(self, stream: Stream, events: Sequence[Event]) -> Sequence[Event]:
        sensors = self._sensors[stream.subject].values()
        if (until := self._led_until.get(stream.id)) is not None:
            events = [
                event for event in events if event.t > until or told([event], leads=False, has_belt=False)
            ]
        if len(sensors) == 1:
            return events
        leads = stream.id == leader(sensors, "").id
        return told(events, leads, has_belt=any(each.signal.columns("resp") for each in sensors))

    def _silence(self, stream: Stream) -> None:
        if scheduler := self.schedulers.pop(stream.id, None):
            self._play(scheduler, scheduler.end(self.clock.now()))
            self.alarm(stream.id, None)
            self._arrange()

    def close(self) -> None:
        super().close()
        self.outputs.close()

    def describe(self) -> dict[str, Any]:
        subjects = {
            each.composer.subject: self.tunings.in_force(each.composer.subject)
            | {"beats": each.beats, "late": each.late, "delay_s": round(each.delay, 4)}
            for each in self.schedulers.values()
        }
        tuned = {subject: self.tunings.in_force(subject) for subject in self.tunings.subjects}
        return self.tunings.in_force() | {
            "subjects": subjects,
            "tuned": tuned,
            "outputs": self.outputs.states(),
        }

    def do_choices(self) -> list[str]:
        return choices(self.config.plugins)

    def do_set(self, changes: Changes, subject: str | None = None) -> Changes | Future[Changes]:
        """Nothing changes unless all of it can. A user's design is loaded anew, while the old one plays."""
        wanted = self.tunings.changed(changes, subject).tuning(subject)
        if "design" not in changes:
            return self._retune(changes, subject)
        self.plugin(wanted.design)

        def adopt(host: PluginHost | None) -> Changes:
            if host:
                host.process.check()
            self._hosts[wanted.design] = host
            return self._retune(changes, subject, is_reloaded=host is not None)

        return self.after(in_background(lambda: start_host(wanted, self.config.plugins)), adopt)

    def _retune(self, changes: Changes, subject: str | None, is_reloaded: bool = False) -> Changes:
        tunings = self.tunings.changed(changes, subject)
        for composer in (scheduler.composer for scheduler in self.schedulers.values()):
            tuning = tunings.tuning(composer.subject)
            is_other = (tuning.design, tuning.seed) != (composer.tuning.design, composer.tuning.seed)
            if is_other or (is_reloaded and subject in (None, composer.subject)):
                composer.switch(self._design(tuning))
            composer.design.tuning = tuning
        self._hosts = {tuning.design: self._hosts.get(tuning.design) for tuning in tunings.all()}
        self.state["tunings"] = tunings
        for each in self._sensors:
            self._choose_leader(each)
        self._arrange()
        self.save()
        return tunings.in_force(subject)

    def _arrange(self) -> None:
        """After a change of subjects or tunings."""
        composers = sorted(
            (each.composer for each in self.schedulers.values()), key=lambda each: each.subject
        )
        apply_pan_and_solo(composers)
        # The request makes the features stage answer each beat at once, and not with its next batch.
        is_needed = bool(self.outputs.listeners) or any(each.design.needs_p_wave for each in composers)
        if is_needed != self._reads_features_live:
            self._reads_features_live = is_needed
            (self.link.request_route if is_needed else self.link.withdraw_route)(LIVE, "features")

    def _remember_rhythms(self, stream: Stream, block: Block) -> None:
        rhythms = self.state["rhythms"]
        for event in block.events:
            rhythms[stream.id] = under_way(rhythms.get(stream.id, frozenset()), event)

    def _tick(self) -> None:
        now = self.clock.now()
        for id, scheduler in self.schedulers.items():
            if now >= scheduler.wake_at:
                self._play(scheduler, scheduler.tick(now))
                # A beat comes at once. That none has come shows only in the next batch, unless we ask.
                if scheduler.needs_block(now):
                    self.subscriber.poll(self.subscriber.cursors["beats", id])
            else:
                self._wake_in(scheduler.wake_at - now)

    def _play(self, scheduler: LiveScheduler, cues: list[Cue]) -> None:
        if cues:
            self.outputs.play(cues)
            if self.link.is_wanted(_NOTES):
                self.link.notify("notes", scheduler.composer.subject, cues)
        now = self.clock.now()
        self._wake_in(scheduler.plan_wake(now) - now)

    def _wake_in(self, seconds: float) -> None:
        self._ticking.due = min(self._ticking.due, time.monotonic() + seconds)

    def _report_failures(self) -> None:
        for id, scheduler in self.schedulers.items():
            failure = scheduler.composer.failure
            self.alarm(id, failure and f"{failure} A plain beep plays in its place.")
