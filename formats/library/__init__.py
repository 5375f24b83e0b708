"""The history: an SQLite index over a folder of recordings. See docs/recordings.md."""

from .library import Library, NotFound

__all__ = ["Library", "NotFound"]
