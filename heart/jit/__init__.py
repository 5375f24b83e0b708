"""The decorators of all compiled code: a `kernel` is called from Python, a `helper` only from compiled code.

To keep compiling short, write loops rather than array expressions or slice assignments, and call each kernel
with one set of types: C-ordered, writable arrays. Division by zero gives infinity or NaN, as in numpy.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from numba.core import event

from . import numba_tuning

COMPILING = "Compiling signal kernels on their first use. This can take up to a minute."

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def announce_compiling() -> None:
    """One warning for each process. Unless logging is set up, it goes to stderr."""
    logging.getLogger(__name__).warning(COMPILING)


class _CompileNotice(event.Listener):
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("cardiobus."):
            announce_compiling()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def kernel(function: _Function) -> _Function:
    """Compiled at its first call, and cached on disk. It fills the arrays it is given, and makes none."""
    return cast(_Function, numba_tuning.cached(function, _OPTIONS | {"_nrt": False}))


def allocating_kernel(function: _Function) -> _Function:
    """A kernel that makes or returns arrays or lists, itself or in its helpers. It compiles more slowly."""
    return cast(_Function, numba_tuning.cached(function, _OPTIONS | {"_nrt": True}))


def _helper(function: _Function, **options: Any) -> _Function:
    options = {"_nrt": False, "fastmath": False, "no_cpython_wrapper": True} | options
    return cast(_Function, numba_tuning.link_only(function, _OPTIONS | options))


def helper(function: _Function) -> _Function:
    """Without reference counts, which cost more than most loops. It can neither make nor return an array."""
    return _helper(function)


def allocating(function: _Function) -> _Function:
    """A helper that makes arrays."""
    return _helper(function, _nrt=True)


def vectorised(function: _Function) -> _Function:
    """A helper that may add in any order and never meets NaN. Give it fixed lengths, so results repeat."""
    return _helper(function, fastmath=True)


def fused(function: _Function) -> _Function:
    """A helper that may multiply and add in one instruction, and otherwise keeps the order written."""
    return _helper(function, fastmath={"contract"})
