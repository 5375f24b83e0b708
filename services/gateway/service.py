"""The gateway: the bus on this thread, and browsers, scripts and the OSC remote on another."""

import os
import ssl
import time
from collections.abc import Callable
from typing import Any

from ...bus.frame import Frame, body
from ...bus.subscriber import Cursor
from ...errors import CardiobusError
from ...heart.rhythm import LABELS
from ...runtime.data_dir import DataDir
from ...runtime.manifest import Manifest, Program
from ...runtime.messages import Block, Stream
from ...runtime.sink import Sink
from ...runtime.status_table import StatusTable
from ...runtime.stream_reader import BATCH_WAIT_S, Subscription
from ...sound.notes import Cue
from . import addresses, osc
from .access import certificate, pairing
from .access.tokens import Tokens
from .live.live_state import LiveState, Pieces
from .live.overview import Overview
from .live.waveform_subscriptions import WaveformSubscriptions, waveform_topics
from .settings import Settings

__all__ = ["Gateway", "Settings", "check"]

DRAW_S, SHOW_S = 0.1, 0.5
WATCHED_NAP_S = 0.02
LINGER_S = 10.0
"""The taps stay open for a page that is only being reloaded."""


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
    """It catches up after a restart, so that no episode begins or ends unnoticed."""

    def __init__(self, data: DataDir, manifest: Manifest, program: Program) -> None:
        from .context import Context
        from .server import WebServer  # `check` does without aiohttp.

        super().__init__(data, manifest, program)
        self.settings = self.section("gateway", Settings)
        self.live = LiveState(
            self.state, StatusTable(manifest.programs), self.settings.alarms, self.clock.now
        )
        self._waveform_subscriptions = WaveformSubscriptions(self.subscriber, self.config.bus.block_ms)
        self._watched_until = 0.0
        port = addresses.listen(self.settings, self.state.get("port"))
        self.state["port"] = port.getsockname()[1]
        self.url = addresses.url(self.settings, self.state["port"])
        site = Context(self)
        self._browsers = site.browsers
        self._server = WebServer(site, port, self._tls(), osc.listen(self.settings))
        self._invite()
        self.on("status", None, self.live.statuses.update)
        self.on("notes", None, self._take_notes)
        self._drawing = self.every(DRAW_S, self._draw)
        self._showing = self.every(SHOW_S, self._show)
        self._server.start()

    def topics(self, stream: Stream) -> tuple[str, ...]:
        return tuple(topic for topic in super().topics(stream) if topic not in waveform_topics(stream))

    def on_open(self, stream: Stream) -> None:
        self.live.add_stream(stream)

    def on_block(self, stream: Stream, topic: str, seq: int, block: Block) -> None:
        self.live.add_block(stream, topic, block)
        if topic == "rhythm" and any(event.type == "onset" for event in block.events):
            self._showing.due = 0

    def advance(self, following: Subscription, cursor: Cursor) -> None:
        if not self._waveform_subscriptions.holds(cursor):
            return super().advance(following, cursor)
        while cursor.ready and (block := self.peek(following, cursor)):
            cursor.pop()
            self.live.add_block(following.stream, cursor.topic, block)
        return None

    def on_close(self, stream: Stream) -> None:
        self._waveform_subscriptions.close(stream)
        self.live.remove_stream(stream)

    def describe(self) -> dict[str, Any]:
        readings = {id: vitals.reading() for id, vitals in self.live.vitals.items()}
        vitals = {id: {"bpm": each.bpm, "rhythm": each.rhythm} for id, each in readings.items()}
        return {"url": self.url, "vitals": vitals, "pages": len(self._browsers.pages)}

    def close(self) -> None:
        self._server.stop()
        super().close()

    def add_page(self, join: Callable[[Overview, Pieces], None]) -> None:
        """Hand a new page the recent past, in line with the pieces that follow, so that none is missed."""
        self._watched_until = time.monotonic() + LINGER_S
        self._drawing.due = 0
        self._server.post(join, self.live.overview(), self.live.recent_pieces())

    def _draw(self) -> None:
        now = time.monotonic()
        if self._browsers.pages:
            self._watched_until = now + LINGER_S
        for id, traces in self.live.traces.items():
            if now < self._watched_until:
                self._waveform_subscriptions.open(
                    traces, max(cursor.head for cursor in self.subscriptions[id].cursors)
                )
            else:
                self._waveform_subscriptions.close(traces.stream)
                traces.clear()
        self.nap_s = WATCHED_NAP_S if now < self._watched_until else BATCH_WAIT_S
        if now >= self._watched_until:
            self._drawing.due = float("inf")
        elif pieces := self.live.new_pieces():
            self._server.post(self._browsers.send_pieces, pieces)

    def _show(self) -> None:
        if self._browsers.pages:
            self._server.post(self._browsers.send_overview, self.live.overview())

    def _take_notes(self, frame: Frame) -> None:
        if self._browsers.listeners:
            self._server.post(self._browsers.play, frame.subject, body(frame, list[Cue]))

    def _tls(self) -> ssl.SSLContext | None:
        given = certificate.given_context(self.settings)
        if given or not self.settings.lan:
            return given
        made = certificate.made_context(self.data, self.settings)
        self.note(pairing.certificate_line(self.data))
        return made

    def _invite(self) -> None:
        """Once in a run. A note is logged, so it gets a code that soon expires, and never a token."""
        pairing.leave_address(self.data, self.url)
        if self.settings.wants_tokens and self.state.get("invited") != self.manifest.run:
            self.note(pairing.invitation(self.url, Tokens(self.data).invite(None, "operator"), "operator"))
            self.state["invited"] = self.manifest.run
        self.save()
