"""The one command layer, behind the command line, the page, the HTTP API and the OSC remote."""

from .commands import COMMANDS, QUERIES, Control

__all__ = ["COMMANDS", "QUERIES", "Control"]
