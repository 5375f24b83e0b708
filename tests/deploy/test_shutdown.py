from types import SimpleNamespace

from cardiobus.deploy.running import DRAIN_S, _Shutdown
from cardiobus.runtime.status import Status


def test_the_wait_after_ctrl_c_begins_when_compiling_ends():
    stage = Status(service="classifier", name="classifier", node="local", pid=1, state="running")
    shutdown = _Shutdown(SimpleNamespace(statuses=SimpleNamespace(rows=lambda: [stage])), None)
    assert shutdown._has_waited_enough(since=100, now=101 + DRAIN_S)

    stage.info = {"compiling": True}
    assert not shutdown._has_waited_enough(since=100, now=400)
    stage.info = {"compiling": False}
    assert not shutdown._has_waited_enough(since=100, now=399 + DRAIN_S)
    assert shutdown._has_waited_enough(since=100, now=401 + DRAIN_S)
