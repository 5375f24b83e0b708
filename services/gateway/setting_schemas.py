"""The settings that can be changed live, described so that a page can make its own controls for them."""

from functools import cache
from typing import Any

import msgspec

from ...runtime.service_table import STAGES
from ...sound.tuning import Tuning


@cache
def schemas() -> dict[str, dict[str, Any]]:
    """By service, the JSON Schema of each of its settings."""
    kinds = {"sound": Tuning} | {name: stage.module.Settings for name, stage in STAGES.items()}
    return {
        name: msgspec.json.schema(kind)["$defs"][kind.__name__]["properties"] for name, kind in kinds.items()
    }


def switches() -> set[tuple[str, str]]:
    settings = ((service, key, each) for service, table in schemas().items() for key, each in table.items())
    return {(service, key) for service, key, each in settings if each.get("type") == "boolean"}
