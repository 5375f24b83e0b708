"""supervisord itself, tied to the life of the `run` that started it."""

import os
import signal
from contextlib import suppress
from typing import Any

from supervisor import loggers, poller, supervisord

from ..runtime.process_exit import die_with_parent

_SHORT_TURNS, _SHORT_TURN_S = 3, 0.02
_log = loggers.Logger.log


class _PromptPoller(poller.Poller):  # type: ignore[misc]
    """Shortens the turns of supervisord's loop after any activity, such as a dead process's pipe closing.

    It takes one or two more turns to restart that process, and an idle one lasts a second.
    """

    _short_turns = 0

    def poll(self, timeout: float) -> Any:
        ready = super().poll(_SHORT_TURN_S if self._short_turns else timeout)
        self._short_turns = _SHORT_TURNS if any(ready) else max(self._short_turns - 1, 0)
        return ready


def _log_if_possible(*arguments: Any, **details: Any) -> None:
    """A line that a full disk refuses would otherwise end supervisord, and every service with it."""
    with suppress(OSError):
        _log(*arguments, **details)


if __name__ == "__main__":
    die_with_parent(signal.SIGKILL)
    os.environ["CARDIOBUS_PARENT"] = str(os.getpid())
    loggers.Logger.log = _log_if_possible
    poller.Poller = _PromptPoller
    supervisord.main(["-c", "run/supervisord.conf"])
