"""Building a stage from its row of the table and its settings."""

from collections.abc import Mapping
from typing import Any

from ..heart.signal import Signal
from .plugins.loading import COMMAND, is_built_in
from .plugins.stage import PluginStage
from .service import DeclaredStage, Service
from .stage import Stage
from .wiring import event_types

ALGORITHM_KEYS = ("algorithm", "shadow")


def build_stage(service: Service, signal: Signal, settings: Any) -> Stage:
    """An outside program does the whole work of a stage. As a detector it only finds the peaks."""
    is_outside = settings.algorithm.startswith(COMMAND) and service.plugin_role != "detector"
    if is_outside or isinstance(service, DeclaredStage):
        role, built_in = service.plugin_role, service.module.ALGORITHMS
        return PluginStage(role, built_in, event_types(service), signal, settings)
    stage: Stage = service.load()(signal, settings)
    return stage


def plugins_in(service: Service, settings: Mapping[str, Any]) -> dict[str, str]:
    """Those of a stage's algorithms that are not ours, by their key."""
    named = {
        key: name for key in ALGORITHM_KEYS if (name := ({"algorithm": "default"} | dict(settings)).get(key))
    }
    return {key: name for key, name in named.items() if not is_built_in(name, service.module.ALGORITHMS)}


def with_targets(settings: Mapping[str, Any], plugins: Mapping[str, str]) -> dict[str, Any]:
    """With the config's names for plug-ins replaced by what they stand for."""
    return {
        key: plugins.get(value, value) if key in ALGORITHM_KEYS and isinstance(value, str) else value
        for key, value in settings.items()
    }
