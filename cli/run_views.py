"""What `run` shows: a calm live view on a terminal, and plain lines in a pipe."""

import time
from collections.abc import Iterator
from typing import Any

from rich.columns import Columns
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from ..runtime.status import Status, sensor_title
from ..runtime.status_table import NODE

DISCLAIMER = "cardiobus is a research tool, not a medical device."
VITALS_EVERY_S = 10.0
NODE_PATIENCE_S = 5.0


def _page(rows: list[Status]) -> str | None:
    return next((row.info.get("url") for row in rows if row.service == "gateway"), None)


def _compiling(rows: list[Status]) -> list[str]:
    return [row.name for row in rows if row.state == "running" and row.info.get("compiling")]


def _subjects(rows: list[Status]) -> Iterator[tuple[str, str, str, str, float | None]]:
    """Each source's subject, time, rate and rhythm, and the age of these findings if they are late."""
    vitals: dict[str, Any] = next((r.info.get("vitals", {}) for r in rows if r.service == "gateway"), {})
    subjects = [row.info["subject"] for row in rows if row.service == "source" and row.info]
    for row in rows:
        if row.service == "source" and row.info:
            info, own = row.info, vitals.get(row.info["stream"], {})
            minutes, seconds = divmod(int(info["time_s"]), 60)
            rate = f"{own['bpm']:.0f} bpm" if own.get("bpm") else "-"
            yield (
                sensor_title(info, subjects),
                f"{minutes}:{seconds:02}",
                rate,
                _doing(row) or own.get("rhythm", "listening"),
                own["age_s"] if own.get("late") and not _doing(row) else None,
            )


def _doing(source: Status) -> str | None:
    info = source.info
    if source.state == "unreachable":
        return "unreachable"
    if info["mode"] != "playing":
        return str(info["mode"])
    if info["stream"] is None:
        return "connecting"
    if info["waiting_for"] and not info["time_s"]:
        return f"waiting for {', '.join(info['waiting_for'])}"
    return None


def _ago(age_s: float | None) -> str:
    return "" if age_s is None else f", as of {age_s:.0f} s ago"


class PlainView:
    """Says each thing once, when it becomes true."""

    def __init__(self) -> None:
        self._said: set[object] = set()
        self._rhythms: dict[int, tuple[str, float]] = {}
        self._last_heard: dict[str, float] = {}
        self._is_ending = False

    def say(self, line: str) -> None:
        print(line, flush=True)

    def show(self, rows: list[Status]) -> None:
        self._tell_news(rows)
        for i, (subject, clock, rate, rhythm, age_s) in enumerate(_subjects(rows)):
            before, when = self._rhythms.get(i, ("", time.monotonic()))
            waiting = rhythm.startswith("waiting")
            finding = f"{rhythm} {age_s is None}"
            if (finding != before and not waiting) or time.monotonic() - when >= VITALS_EVERY_S:
                self.say(f"{subject}  {clock}  {rate}  {rhythm}{_ago(age_s)}")
                self._rhythms[i] = finding, time.monotonic()
            self._rhythms.setdefault(i, (before, when))

    def interrupted(self) -> None:
        self._is_ending = True
        self.say("Draining and closing the recording.")

    def close(self) -> None:
        pass

    def _news(self, rows: list[Status]) -> Iterator[tuple[object, str]]:
        yield "disclaimer", DISCLAIMER
        yield from self._start_news(rows)
        if not any(row.service == "source" for row in rows):
            yield "idle", "There is no source. Add one with `cardiobus add SOURCE`."
        for node in self._absent(rows):
            yield (NODE, node), f"Waiting for node {node}: it is off or out of reach, or a key is wrong."
        for row in rows:
            yield from ((note, note.text) for note in row.notes)
            yield from ((alarm, f"Alarm: {alarm}") for alarm in row.alarms)
            if row.restarts:
                yield (
                    (row.name, row.restarts),
                    f"{row.name} was restarted ({row.restarts} so far); see its log.",
                )
            if row.service == "source" and row.info.get("error") and len(list(_subjects(rows))) > 1:
                yield row.info["error"], row.info["error"]

    def _start_news(self, rows: list[Status]) -> Iterator[tuple[object, str]]:
        """The line with the page's address says that the start is over, so it waits for any compiling."""
        page, compiling = None if self._is_ending else _page(rows), _compiling(rows)
        if compiling:
            meanwhile = f" Meanwhile, watch at {page}" if page else ""
            meanwhile += " The recording waits for it. Ctrl-C again stops at once." * self._is_ending
            yield (
                (*compiling, self._is_ending),
                f"Compiling, which happens once. Still to do: {', '.join(compiling)}.{meanwhile}",
            )
        is_starting = any(row.state == "starting" for row in rows)
        if page and (page in self._said or not (compiling or is_starting)):
            yield page, f"The page is at {page}"

    def _absent(self, rows: list[Status]) -> list[str]:
        """The other nodes of which nothing has been heard for a while. This node has a row of its own."""
        now = time.monotonic()
        for row in rows:
            if row.state != "unreachable" or row.service == NODE or row.node not in self._last_heard:
                self._last_heard[row.node] = now
        return [node for node, heard in self._last_heard.items() if now - heard > NODE_PATIENCE_S]

    def _tell_news(self, rows: list[Status]) -> None:
        news = dict(self._news(rows))
        for key, line in news.items():
            if key not in self._said:
                self.say(line)
        # An alarm that comes back is news again. A note that a restarted service repeats is not.
        self._said = {*news, *(key for key in self._said if getattr(key, "at", 0) is None)}


class TerminalView(PlainView):
    """News scrolls by above a panel that is redrawn in place."""

    def __init__(self) -> None:
        super().__init__()
        self._console = Console(highlight=False)
        self._live = Live(console=self._console, auto_refresh=False)
        self._drawn: object = None

    def say(self, line: str) -> None:
        self._console.print(Text(line))

    def show(self, rows: list[Status]) -> None:
        self._tell_news(rows)
        services = [row for row in rows if row.service != NODE]
        subjects = list(_subjects(rows))
        if (state := (subjects, [(row.name, row.condition) for row in services])) == self._drawn:
            return
        self._drawn = state
        table = Table.grid(padding=(0, 3))
        for subject, clock, rate, rhythm, age_s in subjects:
            heart = Text(f"♥ {rate:>7}", "dim" if age_s else "red")
            finding = Text(rhythm + _ago(age_s), "dim" if age_s else "")
            table.add_row(Text(subject, "bold"), Text(clock, "dim"), heart, finding)
        self._live.start()
        footer = Text(f"{_page(rows) or 'The page is starting'}   Ctrl-C stops", "dim")
        self._live.update(Group(Text(), table, Text(), _health(services), footer), refresh=True)

    def close(self) -> None:
        self._live.stop()


def _health(services: list[Status]) -> Columns:
    """One dot for each service, and words only for what is not running."""
    dots = []
    for service in dict.fromkeys(row.service for row in services):
        amiss = {row.condition for row in services if row.service == service} - {"running"}
        words = f"{service} ({', '.join(sorted(amiss))})" if amiss else service
        dots.append(Text.assemble(("● ", "yellow" if amiss else "green"), (words, "dim")))
    return Columns(dots, padding=(0, 2))
