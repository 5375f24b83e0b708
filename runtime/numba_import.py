"""Importing numba with as little memory as it allows."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

_OPTIONAL = ("scipy", "yaml", "coverage")


@contextmanager
def light_numba() -> Iterator[None]:
    """Around the first building of a built-in stage.

    numba imports some packages if they are there, and our kernels need none of them. They are hidden only
    meanwhile, so that other services of the process can still have them.
    """
    hidden = [name for name in _OPTIONAL if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]
