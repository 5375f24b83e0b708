"""`cardiobus status` and `cardiobus tap`: look at a running instance."""

import json
from typing import Annotated, Any

import typer

from ...errors import CardiobusError
from ..options import DataDirOption, SubjectOption
from ..terminal import aligned


def register(app: typer.Typer) -> None:
    app.command()(status)
    app.command()(tap)


def status(
    as_json: Annotated[bool, typer.Option("--json", help="Everything, for scripts.")] = False,
    data_dir: DataDirOption = None,
) -> None:
    """List the services of all nodes, with their state.

    \b
    Example:
      cardiobus status --json
    """
    from ...runtime.control import Control
    from ...runtime.data_dir import DataDir
    from ...runtime.status import DOUBLED, MISSING

    with Control(DataDir.at(data_dir), "command line") as control:
        rows = control.perform("status", {})
    if as_json:
        print(json.dumps(rows, indent=2))
    else:
        _print_table(rows)
    if not as_json and all(row["state"] == "unreachable" for row in rows):
        raise CardiobusError(
            "The broker does not answer: it is starting, or its node is off, out of reach or refuses our key."
        )
    # Scripts poll --json while a run starts, when nobody is in reach yet.
    faults = (MISSING, DOUBLED) if as_json else (MISSING, DOUBLED, "unreachable")
    if amiss := dict.fromkeys(f"{row['name']} is {row['state']}" for row in rows if row["state"] in faults):
        raise CardiobusError(f"{', '.join(amiss)}. Check that every node runs, with the same config.")


def _print_table(rows: list[dict[str, Any]]) -> None:
    import msgspec

    from ...runtime.status import Status

    table = [["SERVICE", "NODE", "PID", "STATE", "RESTARTS", ""]]
    vitals = {id: each for row in rows for id, each in row["info"].get("vitals", {}).items()}
    subjects = [row["info"]["subject"] for row in rows if row["service"] == "source" and row["info"]]
    for row in rows:
        state, detail = msgspec.convert(row, Status).condition, _detail(row, vitals, subjects)
        table.append([row["name"], row["node"], str(row["pid"] or "-"), state, str(row["restarts"]), detail])
    print(aligned(table))
    for row in rows:
        for alarm in row["alarms"]:
            print("Alarm:", alarm)


def _detail(row: dict[str, Any], vitals: dict[str, Any], subjects: list[str]) -> str:
    from ...runtime.status import LATE_S, sensor_title

    info, parts = row["info"], []
    if row["service"] == "source" and info:
        mode = "connecting" if info["mode"] == "playing" and info["stream"] is None else info["mode"]
        parts.append(f"{sensor_title(info, subjects)}: {mode}, {info['time_s']:.0f} s")
        if (found := vitals.get(info["stream"])) and found["age_s"] is not None:
            parts.append(f"{found['rhythm']}, {found['age_s']:.1f} s ago{' (late)' if found['late'] else ''}")
    if (row["lag_s"] or 0) > LATE_S:
        parts.append(f"{row['lag_s']:.0f} s behind")
    settings = info.get("settings", info)
    parts.append(settings.get("algorithm") or settings.get("design") or "")
    for subject, changes in info.get("changes", {}).items():
        parts.append(f"{subject}: " + " ".join(f"{key}={value}" for key, value in changes.items()))
    parts += [info.get("url") or "", *(f"{count} {fault}" for fault, count in row["dropped"].items())]
    return "; ".join(filter(None, parts))


def tap(
    topic: Annotated[
        str | None, typer.Argument(help="A topic such as beats or rhythm, or a type of event such as beat.")
    ] = None,
    subject: SubjectOption = None,
    replay: Annotated[bool, typer.Option("--replay", help="Begin as far back as the journals go.")] = False,
    count: Annotated[int | None, typer.Option(metavar="N", min=1, help="Stop after so many lines.")] = None,
    data_dir: DataDirOption = None,
) -> None:
    """Print the bus's frames as JSON lines.

    Frames with neither samples nor events are left out.

    \b
    Examples:
      cardiobus tap beats
      cardiobus tap disagreement --subject anna
    """
    from contextlib import closing, suppress
    from itertools import islice

    import msgspec

    from ...runtime.client import connect, event_topics
    from ...runtime.control.process_calls import ProcessCalls
    from ...runtime.data_dir import DataDir
    from ...runtime.manifest import Manifest
    from ...runtime.service_table import TOPICS

    with suppress(CardiobusError):
        Manifest.read(DataDir.at(data_dir))  # It adds the run's own stages to the tables.
    types = event_topics()
    if topic not in (None, *TOPICS, *types):
        raise CardiobusError(
            f"There is no topic {topic!r}. Choose from: {', '.join(dict.fromkeys([*TOPICS, *types]))}."
        )
    only = None if topic in TOPICS else topic
    topics = types[only] if only else [topic] if topic else []
    if subject is not None:
        with closing(ProcessCalls(DataDir.at(data_dir))) as remote:
            remote.sources(subject)  # refuses a name that nobody has, for which we would wait for ever
    with connect(data_dir) as bus:
        frames = (message.as_dict(only) for message in bus.messages(*topics, subject=subject, replay=replay))
        for frame in islice((f for f in frames if f["events"] or "samples" in f), count):
            print(msgspec.json.encode(frame).decode(), flush=True)
