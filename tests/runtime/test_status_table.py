from msgspec import to_builtins
from msgspec.structs import replace

from cardiobus.runtime import status_table
from cardiobus.runtime.manifest import Program
from cardiobus.runtime.status import Status
from cardiobus.runtime.status_table import StatusTable, Supervised
from cardiobus.runtime.stream_reader import Subscription

NAMES = ("filter", "detector", "classifier", "recorder")


def alarms(**changes):
    table = StatusTable([Program(name, name, "local") for name in NAMES])
    for name in NAMES:
        if (own := changes.get(name, {})) is not None:
            table.add(replace(Status(service=name, name=name, node="local", pid=1, state="running"), **own))
    return {row.name: row.alarms for row in table.rows() if row.alarms}


def test_overload_names_the_first_service_that_is_behind_and_the_cure():
    assert alarms(detector={"lag_s": 1.0}) == {}
    ((name, (alarm,)),) = alarms(detector={"lag_s": 9.0}, classifier={"lag_s": 12.0}).items()
    assert name == "detector" and "block_ms" in alarm and "[shards]" in alarm


def test_waiting_for_a_stage_that_is_gone_or_compiling_is_no_overload():
    assert alarms(detector=None, classifier={"lag_s": 12.0}) == {}
    assert alarms(detector={"info": {"compiling": True}}, classifier={"lag_s": 12.0}) == {}


def test_catching_up_from_a_checkpoint_is_no_overload_but_falling_behind_again_is():
    subscription = Subscription(None, "source", head=1)
    for clock, now, is_falling in ((40, 100, False), (70, 101, False), (72, 110, True), (111, 111, False)):
        subscription.consume(clock, now)
        assert subscription.is_falling_behind(now) == is_falling
    assert subscription.is_falling_behind(117)
    catching_up = {"lag_s": 30.0, "info": {"catching_up": True}}
    assert alarms(detector=catching_up, classifier={"lag_s": 30.0}) == alarms(recorder=catching_up) == {}


def test_nodes_of_different_releases_are_named():
    table = StatusTable([Program("broker", "broker", "pi")])
    for node, info in (("pi", {}), ("laptop", {"release": "0.2.0", "config": {}})):
        own = {"programs": []} | info
        table.add(Status(service="node", name=f"node-{node}", node=node, pid=1, state="running", info=own))
    assert "laptop runs cardiobus 0.2.0, and pi 0.1.0. Install the same on both." in table.rows()[0].alarms


def test_a_newcomer_learns_from_the_node_that_a_service_is_silent_and_not_starting(monkeypatch):
    program = Program("detector", "detector", "local")
    nodes_own = StatusTable([program])
    nodes_own.add(Status(service="detector", name="detector", node="local", pid=7, state="running"))
    with monkeypatch.context() as patch:
        patch.setattr(status_table, "SILENT_S", 0)
        entries = [
            Supervised(program, "running", pid, silent=nodes_own.is_silent(program, pid)) for pid in (7, 8)
        ]
    monkeypatch.setattr(status_table, "SILENT_S", 1e9)
    for entry, state in zip(entries, ("silent", "starting"), strict=True):
        table, info = StatusTable([program]), {"programs": to_builtins([entry])}
        table.add(Status(service="node", name="node-local", node="local", pid=1, state="running", info=info))
        assert table.rows()[0].state == state
