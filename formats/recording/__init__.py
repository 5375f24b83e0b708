"""Recordings: one MCAP file per stream, with its raw samples and every event. See docs/recordings.md."""

from .header import Header, is_recording
from .reader import Recording
from .writer import Writer

__all__ = ["Header", "Recording", "Writer", "is_recording"]
