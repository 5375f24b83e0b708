"""Importing numba with as little memory as it allows."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

_BLAS = "scipy.linalg.cython_blas"


@contextmanager
def light_numba() -> Iterator[None]:
    """Around the first building of a built-in stage.

    Numba looks for scipy's BLAS as it loads its first kernel, which costs 15 MB and 0.2 s in each
    process. Our kernels use none. It is hidden only for that look, so a plug-in can still have it.
    """
    hidden = _BLAS not in sys.modules
    if hidden:
        sys.modules[_BLAS] = None  # type: ignore[assignment]
    try:
        yield
        if "numba" in sys.modules:
            with suppress(ImportError):
                import_module("numba.np.arraymath")
    finally:
        if hidden:
            del sys.modules[_BLAS]
