"""What the routes have to work with."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from . import commanding
from .access.guard import Guard
from .access.limits import Quota
from .access.tokens import Token
from .live.audience import Audience
from .live.ward import Ward
from .shelf import Shelf
from .threads import blocking, on_loop_of

if TYPE_CHECKING:
    from .service import Gateway

T = TypeVar("T")


class Site:
    def __init__(self, gateway: "Gateway") -> None:
        self.gateway, self.data, self.settings = gateway, gateway.data, gateway.settings
        self.guard, self.shelf, self.audience = Guard(self.data, self.settings), Shelf(self.data), Audience()
        self.pages, self.listeners = Quota(64, "pages"), Quota(16, "listeners")
        self.commands, self.views = Quota(16, "commands"), Quota(16, "views of recordings")

    async def ask(self, question: Callable[[Ward], T]) -> T:
        """The ward is only ever touched by the bus's thread."""
        return await on_loop_of(self.gateway, lambda: question(self.gateway.ward))

    async def perform(self, token: Token, who: str, command: str, arguments: dict[str, Any]) -> Any:
        with self.commands.place():
            return await blocking(
                commanding.perform, self.data, self.settings, token, who, command, arguments
            )
