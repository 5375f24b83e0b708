"""What the routes have to work with."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from . import remote_commands
from .access.guard import Guard
from .access.limits import Quota
from .access.tokens import Token
from .live.browsers import Browsers
from .live.live_state import LiveState
from .shelf import Shelf
from .threads import in_thread, on_loop_of

if TYPE_CHECKING:
    from .service import Gateway

T = TypeVar("T")


class Context:
    def __init__(self, gateway: "Gateway") -> None:
        self.gateway, self.data, self.settings = gateway, gateway.data, gateway.settings
        self.guard, self.shelf, self.browsers = Guard(self.data, self.settings), Shelf(self.data), Browsers()
        self.pages, self.listeners = Quota(64, "pages"), Quota(16, "listeners")
        self.commands, self.views = Quota(16, "commands"), Quota(16, "views of recordings")

    async def on_bus_thread(self, question: Callable[[LiveState], T]) -> T:
        """The ward is only ever touched by the bus's thread."""
        return await on_loop_of(self.gateway, lambda: question(self.gateway.live))

    async def perform(self, token: Token, who: str, command: str, arguments: dict[str, Any]) -> Any:
        with self.commands.slot():
            return await in_thread(
                remote_commands.perform, self.data, self.settings, token, who, command, arguments
            )
