"""The outcome of an export."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class ExportResult:
    """The files written, and `notes` that tell the user what the format could not hold."""

    paths: list[Path]
    notes: list[str] = field(default_factory=list)
