"""The log of who changed what: `logs/commands.jsonl`, and one older file beside it."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec

from ..data_dir import DataDir

MAX_BYTES = 5 * 2**20


def path_of(data: DataDir) -> Path:
    return data.logs / "commands.jsonl"


def note(
    data: DataDir, who: str, command: str, arguments: Mapping[str, Any], error: str | None = None
) -> None:
    path = path_of(data)
    when = datetime.now(UTC).isoformat(timespec="seconds")
    entry = {
        "version": 1,
        "time": when,
        "who": who,
        "command": command,
        "arguments": arguments,
        "error": error,
    }
    # A full disk must not take the controls away.
    with suppress(OSError):
        if path.exists() and path.stat().st_size > MAX_BYTES:
            path.replace(path.with_suffix(".older.jsonl"))
        with path.open("ab") as file:
            file.write(msgspec.json.encode(entry) + b"\n")
