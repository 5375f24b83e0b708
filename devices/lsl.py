"""What Lab Streaming Layer in and out share. pylsl is an extra, loaded only when it is asked for."""

from typing import Any

from ..errors import CardiobusError

OURS = "cardiobus/"
"""How the source ids of our own outlets begin."""
RESOLVE_S = 1.0


def library() -> Any:
    try:
        import pylsl
    except ImportError:
        raise CardiobusError("Lab Streaming Layer needs pylsl. Run `pip install pylsl`.") from None
    except (RuntimeError, OSError):
        raise CardiobusError("pylsl finds no liblsl. Install it, and set PYLSL_LIB to its path.") from None
    return pylsl


def streams() -> list[Any]:
    """Asks the local network, as far as LSL's own configuration allows."""
    return list(library().resolve_streams(RESOLVE_S))
