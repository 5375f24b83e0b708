"""What the routes share: the gateway service, access control, live state, recordings and quotas."""

from collections.abc import Callable
from typing import Any, TypeVar

from ...runtime.sink import Sink
from . import remote_commands
from .access.guard import Guard
from .access.limits import Quota
from .access.tokens import Token
from .live.browsers import Browsers
from .live.live_state import LiveState, Pieces
from .live.overview import Overview
from .recording_index import RecordingIndex
from .settings import Settings
from .threads import in_thread, on_loop_of
from .worker_pool import WorkerPool

T = TypeVar("T")
PageStart = Callable[[Overview, Pieces], None]
"""Starts a new page off with the present state and the recent signal."""


class Context:
    """`add_page` must be called on the thread of the `gateway`."""

    def __init__(
        self, gateway: Sink, settings: Settings, live: LiveState, add_page: Callable[[PageStart], None]
    ) -> None:
        self.gateway, self.data, self.settings = gateway, gateway.data, settings
        self._live, self.add_page = live, add_page
        self.guard, self.browsers = Guard(self.data, settings), Browsers()
        self.index, self.workers = RecordingIndex(self.data.recordings), WorkerPool(self.data)
        self.pages, self.listeners = Quota(64, "pages"), Quota(16, "listeners")
        self.commands, self.views = Quota(16, "commands"), Quota(16, "views of recordings")

    async def on_bus_thread(self, work: Callable[[LiveState], T]) -> T:
        """Run `work` on the live state, which only the bus's thread may touch."""
        return await on_loop_of(self.gateway.process, lambda: work(self._live))

    async def perform(self, token: Token, who: str, command: str, arguments: dict[str, Any]) -> Any:
        with self.commands.slot():
            return await in_thread(
                remote_commands.perform, self.data, self.settings, token, who, command, arguments
            )
