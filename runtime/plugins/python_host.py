"""The program in which a Python plug-in runs. Its arguments are the plug-in's role and target."""

import faulthandler
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from ...bus.calls import describe
from ...bus.request_reply import MAX_REPLY_BYTES, serve_requests
from ...bus.state import freeze, thaw
from ...errors import CardiobusError
from ...heart.detectors.contract import DetectorError
from .algorithms import in_this_process
from .loading import trusted
from .proxies import digest


class PythonHost:
    """A method `do_x` answers the request `x`."""

    def __init__(self, role: str, target: str) -> None:
        self._role, self._target = role, target
        self._objects: dict[int, Any] = {}

    def answer(self, request: dict[str, Any]) -> dict[str, Any]:
        try:
            reply: dict[str, Any] = getattr(self, f"do_{request['op']}")(request)
        except Exception as error:
            traceback.print_exc()
            is_ours = isinstance(error, CardiobusError | DetectorError)
            return {"error": str(error) if is_ours else describe(error), "explained": is_ours}
        return reply

    def do_load(self, request: dict[str, Any]) -> dict[str, Any]:
        return {"code": self._loaded[1]}

    def do_open(self, request: dict[str, Any]) -> dict[str, Any]:
        build, code = self._loaded
        if request.get("code") == code:
            made = thaw(request["state"], list(trusted), imports=True)
        else:
            made = build(*thaw(request["arguments"], ["cardiobus"], imports=True))
        self._objects[request["id"]] = made
        public = {name: getattr(made, name, None) for name in dir(made) if not name.startswith("_")}
        return {
            "code": code,
            "methods": [name for name, value in public.items() if callable(value)],
            "values": {name: value for name, value in public.items() if type(value) is float},
        }

    def do_call(self, request: dict[str, Any]) -> dict[str, Any]:
        method = getattr(self._objects[request["id"]], request["method"])
        result = method(*thaw(request["arguments"], ["cardiobus"], imports=True))
        return {"result": freeze(_plain(result))}

    def do_save(self, request: dict[str, Any]) -> dict[str, Any]:
        """State that is not plain data, or holds other packages' objects, is made again by a warm-up."""
        with suppress(TypeError, ValueError, RecursionError, OverflowError):
            state = freeze(self._objects[request["id"]])
            thaw(state, list(trusted))
            return {"state": state if len(state) < MAX_REPLY_BYTES // 2 else None}
        return {}

    @cached_property
    def _loaded(self) -> tuple[Any, str]:
        """What builds the objects, and a digest of its module and of those loaded from beside it."""
        build = in_this_process(self._role, self._target, {})
        files = [Path(getattr(module, "__file__", None) or "") for module in list(sys.modules.values())]
        own = Path(sys.modules[self._target.partition(":")[0]].__file__ or "")
        return build, digest(sorted(file for file in files if file.parent == own.parent))


def _plain(result: Any) -> Any:
    """A generator as a list, and a user's named tuples as tuples: the caller knows none of their classes."""
    if isinstance(result, Iterator | list | range):
        return [_plain(item) for item in result]
    is_foreign = isinstance(result, tuple) and not type(result).__module__.startswith("cardiobus.")
    return tuple(result) if is_foreign else result


if __name__ == "__main__":
    faulthandler.enable()
    sys.dont_write_bytecode = True  # Python would miss an edit that keeps the size, made within a second.
    sys.path.append(os.getcwd())
    serve_requests(os.environ["CARDIOBUS_ENDPOINT"], PythonHost(*sys.argv[1:]).answer)
