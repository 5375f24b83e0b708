"""supervisord itself, tied to the life of the `run` that started it."""

import os
import signal
from contextlib import suppress
from typing import Any

from supervisor import loggers, supervisord

from ..runtime.process_exit import die_with_parent

_log = loggers.Logger.log


def _log_if_possible(*arguments: Any, **details: Any) -> None:
    """A line that a full disk refuses would otherwise end supervisord, and every service with it."""
    with suppress(OSError):
        _log(*arguments, **details)


if __name__ == "__main__":
    die_with_parent(signal.SIGKILL)
    os.environ["CARDIOBUS_PARENT"] = str(os.getpid())
    loggers.Logger.log = _log_if_possible
    supervisord.main(["-c", "run/supervisord.conf"])
