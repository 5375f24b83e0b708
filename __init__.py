"""Real-time heart monitoring that you can hear. A research tool, not a medical device."""

import sys
from importlib import import_module
from typing import Any

from .moved import MovedModules

__version__ = "0.2.0"

# Loaded on first use, so that a process never pays for numba by accident.
_PUBLIC = {
    "CardiobusError": ".errors",
    "analyze": ".offline.analysis",
    "connect": ".runtime.client",
    "detect_beats": ".heart.beat_stream.from_array",
    "read": ".formats.opening",
}
__all__ = list(_PUBLIC)
sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'cardiobus' has no attribute {name!r}")
    return getattr(import_module(_PUBLIC[name], __name__), name)
