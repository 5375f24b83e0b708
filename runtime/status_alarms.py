"""The alarms that no single service can raise: overload, and nodes that disagree."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from .service_table import STAGES
from .status import DOUBLED, MISSING, OVERLOAD_S, Status

_MOST_KEYS = 5

Alarms = Iterator[tuple[int, str]]
"""Each with the place of the row that shows it."""


def with_alarms(rows: list[Status], nodes: Sequence[Status]) -> list[Status]:
    for place, alarm in [*_overload(rows), *_misplaced(rows), *(_differences(nodes) if rows else ())]:
        rows[place] = replace(rows[place], alarms=[*rows[place].alarms, alarm])
    return rows


def _overload(rows: Sequence[Status]) -> Alarms:
    """Blame the first service that is far behind, unless it catches up or waits for a stage to come back."""
    for place, row in enumerate(rows):
        is_ready = row.state == "running" and not (row.info.get("compiling") or row.info.get("catching_up"))
        if row.service in STAGES and not is_ready:
            return
        if is_ready and (row.lag_s or 0) > OVERLOAD_S:
            spread = f", or give {row.service} more [shards]" if row.service in STAGES else ""
            alarm = (
                f"Overload: {row.name} cannot keep up, so findings are late. Remove subjects, raise block_ms "
                f"under [bus], move services to another node{spread}."
            )
            yield place, alarm
            return


def _misplaced(rows: Sequence[Status]) -> Alarms:
    cure = "Give all nodes the same config, and restart them."
    for place, row in enumerate(rows):
        if row.state == MISSING:
            yield place, f"{row.name} runs on no node. {cure}"
        elif row.state == DOUBLED and (same := [r for r in rows if r.name == row.name])[0] is row:
            yield place, f"{row.name} runs on {' and on '.join(each.node for each in same)}. {cure}"


def _differences(nodes: Sequence[Status]) -> Alarms:
    """Each node against the first by name, so that all say the same."""
    by_name = sorted(nodes, key=lambda each: each.node)
    for first, other in ((by_name[0], each) for each in by_name[1:]):
        ours, theirs = (each.info.get("release", "0.1.0") for each in (first, other))
        if ours != theirs:
            yield (
                0,
                f"{first.node} runs cardiobus {ours}, and {other.node} {theirs}. Install the same on both.",
            )
        elif keys := _differing(first.info["config"], other.info["config"]):
            named = ", ".join(keys[:_MOST_KEYS]) + ", and more" * (len(keys) > _MOST_KEYS)
            yield 0, f"The configs of {first.node} and {other.node} differ in: {named}. Give both the same."


def _differing(one: dict[str, int], other: dict[str, int]) -> list[str]:
    return sorted(key for key in {*one, *other} if one.get(key) != other.get(key))
