"""The index of recordings, kept up to date without blocking the web thread."""

import asyncio
import time
from functools import cached_property
from pathlib import Path

from ...formats.library import Library
from ...runtime.process import log
from .threads import in_thread

REFRESH_S = 1800.0
"""A query refreshes the index anyway. Each refresh writes half a megabyte, which wears an SD card."""


class RecordingIndex:
    def __init__(self, recordings: Path) -> None:
        self._recordings = recordings
        self._refreshing = asyncio.Lock()
        self._refreshed = float("-inf")

    @cached_property
    def library(self) -> Library:
        return Library(self._recordings)

    async def refresh(self) -> None:
        """Bring the index up to date. Callers who had to wait for a refresh share the next one."""
        asked = time.monotonic()
        async with self._refreshing:
            if self._refreshed <= asked:
                began = time.monotonic()
                await in_thread(lambda: self.library.refresh())
                self._refreshed = began

    async def refresh_periodically(self) -> None:
        """Index a day-long recording as it grows, so that it is ready when somebody opens it."""
        while True:
            await asyncio.sleep(REFRESH_S)
            try:
                await self.refresh()
            except Exception as error:
                log.warning("The index of recordings was not refreshed: %s", error)
