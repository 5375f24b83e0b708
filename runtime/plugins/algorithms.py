"""The algorithm of a stage, ready to be built, wherever it runs."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from ...heart.detectors.whole_array import as_streaming
from .child import PluginReply, context
from .loading import COMMAND, is_built_in, load, resolve
from .proxies import CommandDetector, CommandStage, PluginHost, PythonProxy


def algorithm(role: str, name: str, built_in: Mapping[str, str]) -> Any:
    """What to call as if it were the algorithm's class. All that it builds shares one new process, if any."""
    target = resolve(role, name, built_in)
    if target.startswith(COMMAND):
        kind: Any = CommandDetector if role == "detector" else CommandStage
    elif context.isolate and not is_built_in(name, built_in):
        kind = PythonProxy
    else:
        return in_this_process(role, name, built_in)
    host = PluginHost(role, target)

    def build(*arguments: Any) -> Any:
        return kind(host, *arguments)

    build.__name__ = target.removeprefix(COMMAND)
    return build


def in_this_process(role: str, name: str, built_in: Mapping[str, str]) -> Any:
    loaded = load(role, name, built_in)
    if role == "sound":
        from ...sound.designs.loading import HostedDesign

        return partial(HostedDesign, loaded)
    return as_streaming(loaded) if role == "detector" else loaded


def check_starts(role: str, name: str, built_in: Mapping[str, str]) -> None:
    """Raises if a plug-in does not load, or if its program is not there."""
    host = PluginHost(role, resolve(role, name, built_in))
    if not host.target.startswith(COMMAND):
        host.process.ask({"op": "load"}, PluginReply)
