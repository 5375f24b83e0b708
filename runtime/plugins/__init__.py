"""Users' code: finding it by name, and running it where it can harm nothing else."""

from .loading import entry_points, is_plain, load, offered, resolve, trusted

__all__ = ["entry_points", "is_plain", "load", "offered", "resolve", "trusted"]
