"""The last attempt to send, which the alerts and the archive make once a run has stopped."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import CardiobusError


@contextmanager
def final_send(what: str, later: str, say: Callable[[str], None]) -> Iterator[None]:
    """Tell a failure instead of raising it. After Ctrl-C, say how the rest is sent `later`."""
    try:
        yield
    except (CardiobusError, OSError) as error:
        say(f"The last {what} were not sent: {error}")
    except KeyboardInterrupt:
        say(f"Some {what} still wait. {later}")
        raise
