"""A progress bar on a terminal, or plain lines in a pipe."""

import sys
from collections.abc import Hashable
from typing import Self

from ..formats.printable import printable


class ProgressBar:
    """Progress through a number of parts, several of which may be under way."""

    def __init__(self, title: str, parts: int = 1) -> None:
        self.shares: dict[Hashable, float] = {}
        self.display = None
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress

            self.display = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self.task = self.display.add_task(title, total=parts)

    def __enter__(self) -> Self:
        if self.display:
            self.display.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.display:
            self.display.stop()

    def set(self, part: Hashable, share: float) -> None:
        if self.display:
            self.display.advance(self.task, share - self.shares.get(part, 0.0))
            self.shares[part] = share

    def say(self, text: str, error: bool = False) -> None:
        text = "\n".join(map(printable, text.split("\n")))
        stream = sys.stderr if error else sys.stdout
        if self.display and stream.isatty():
            self.display.console.out(text, highlight=False)
        else:
            print(text, file=stream, flush=True)
