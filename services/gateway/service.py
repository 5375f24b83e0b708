"""The gateway: the bus on this thread, and browsers, scripts and the OSC remote on another."""

import os
import ssl
import time
from typing import TYPE_CHECKING, Any

from ...bus.frame import Frame, body
from ...errors import CardiobusError
from ...heart.rhythm import LABELS
from ...runtime.manifest import Program
from ...runtime.messages import Block, Stream
from ...runtime.process import Process
from ...runtime.process_usage import SpareCores
from ...runtime.sink import Sink
from ...runtime.status_table import StatusTable
from ...runtime.stream_reader import Subscription
from ...sound.notes import Cue
from . import addresses, osc
from .access import certificate, pairing
from .access.tokens import Tokens
from .live.live_state import LiveState
from .live.waveform_subscriptions import WaveformSubscriptions, waveform_topics
from .settings import Settings

if TYPE_CHECKING:
    from .context import PageStart

__all__ = ["Gateway", "Settings", "check"]

PIECES_EVERY_S, OVERVIEW_EVERY_S = 0.1, 0.5
LINGER_S = 10.0
"""The waveform subscriptions stay open for a page that is only being reloaded."""


def check(settings: Settings) -> None:
    """Refuses, before anything starts, what can be seen to be wrong."""
    for label in set(settings.alarms) - set(LABELS):
        raise CardiobusError(f"[gateway]: there is no alarm {label!r}. Choose among: {', '.join(LABELS)}.")
    for folder in settings.files:
        if not os.path.isdir(os.path.expanduser(folder)):
            raise CardiobusError(f"[gateway]: {folder} is no folder. List only folders in `files`.")
    certificate.given_context(settings)
    addresses.listen(settings).close()
    if remote := osc.listen(settings):
        remote.close()


class Gateway(Sink):
    """The gateway service. It catches up after a restart, so that no episode begins or ends unnoticed."""

    def __init__(self, process: Process, program: Program) -> None:
        from .context import Context  # `check` does without aiohttp.
        from .server import WebServer

        super().__init__(process, program)
        self.settings = self.section("gateway", Settings)
        self.live = LiveState(
            self.state, StatusTable(self.manifest.programs), self.settings.alarms, self.clock.now
        )
        self._waveform_subscriptions = WaveformSubscriptions(self)
        self._watched_until, self._cores = 0.0, SpareCores()
        port = addresses.listen(self.settings, self.state.get("port"))
        self.state["port"] = port.getsockname()[1]
        self.url = addresses.url(self.settings, self.state["port"])
        context = Context(self, self.settings, self.live, self.add_page)
        self._browsers = context.browsers
        self._server = WebServer(context, port, self._tls(), osc.listen(self.settings))
        self._offer_pairing()
        self.on("status", None, self.live.statuses.update)
        process.handle("notes", None, self._forward_notes)
        self._hears_notes = False
        self._pieces_timer = self.every(PIECES_EVERY_S, self._send_pieces)
        self._overview_timer = self.every(OVERVIEW_EVERY_S, self._send_overview)
        self._server.start()

    def topics(self, stream: Stream) -> tuple[str, ...]:
        return tuple(topic for topic in super().topics(stream) if topic not in waveform_topics(stream))

    def on_open(self, stream: Stream) -> None:
        self.live.add_stream(stream)

    def on_block(self, stream: Stream, topic: str, block: Block) -> None:
        self.live.add_block(stream, topic, block)
        if topic == "rhythm" and any(event.type == "onset" for event in block.events):
            self._overview_timer.due = 0

    def advance(self, subscription: Subscription) -> Block | None:
        for topic, block in self._waveform_subscriptions.take(subscription.stream):
            self.live.add_block(subscription.stream, topic, block)
        return super().advance(subscription)

    def on_close(self, stream: Stream) -> None:
        self._waveform_subscriptions.close(stream)
        self.live.remove_stream(stream)

    def describe(self) -> dict[str, Any]:
        readings = {id: vitals.current(self.clock.now()) for id, vitals in self.live.vitals.items()}
        vitals = {
            id: {"bpm": each.bpm, "rhythm": each.rhythm, "age_s": each.age_s, "late": each.late}
            for id, each in readings.items()
        }
        return {"url": self.url, "vitals": vitals, "pages": len(self._browsers.pages)}

    def close(self) -> None:
        self._server.stop()
        super().close()

    def add_page(self, start: "PageStart") -> None:
        """Hand a new page the recent past, in line with the pieces that follow, so that none is missed."""
        self._watched_until = time.monotonic() + LINGER_S
        self._pieces_timer.due = 0
        self._server.post(start, self.live.overview(), self.live.recent_pieces())

    def _send_pieces(self) -> None:
        now = time.monotonic()
        if self._browsers.pages:
            self._watched_until = now + LINGER_S
        for id, waveform in self.live.waveforms.items():
            if now < self._watched_until:
                self._waveform_subscriptions.open(self.subscriptions[id], waveform)
            else:
                self._waveform_subscriptions.close(waveform.stream)
                waveform.clear()
        if now >= self._watched_until:
            self._pieces_timer.due = float("inf")
        elif pieces := self.live.new_pieces():
            self._server.post(self._browsers.send_pieces, pieces)

    def _send_overview(self) -> None:
        self._subscribe_to_notes()
        if self._browsers.pages:
            overview = self.live.overview()
            overview.spare_cores = self._cores.since_last_asked()
            self._server.post(self._browsers.send_overview, overview)

    def _subscribe_to_notes(self) -> None:
        """Only for as long as somebody listens: the sonifier sends none otherwise."""
        if self._hears_notes != bool(self._browsers.listeners):
            self._hears_notes = not self._hears_notes
            (self.link.subscribe if self._hears_notes else self.link.unsubscribe)("notes")

    def _forward_notes(self, frame: Frame) -> None:
        if self._browsers.listeners:
            self._server.post(self._browsers.play, frame.subject, body(frame, list[Cue]))

    def _tls(self) -> ssl.SSLContext | None:
        given = certificate.given_context(self.settings)
        if given or not self.settings.lan:
            return given
        made = certificate.made_context(self.data, self.settings)
        self.note(pairing.certificate_line(self.data))
        return made

    def _offer_pairing(self) -> None:
        """Show a pairing code, once in a run. Notes are logged, so they never hold a token."""
        pairing.save_address(self.data, self.url)
        if self.settings.wants_tokens and self.state.get("invited") != self.manifest.run:
            self.note(pairing.invitation(self.url, Tokens(self.data).invite(None, "operator"), "operator"))
            self.state["invited"] = self.manifest.run
        self.save()
