"""What the user is told when a node is off, or there is no source."""

import pytest

from cardiobus import CardiobusError
from cardiobus.cli import run_views
from cardiobus.runtime.status import Status
from support import refusal, wait_for
from support.live import Instance, free_port

TWO_NODES = """
[[source]]
input = "sim"
[nodes.bench]
address = "127.0.0.1:{port}"
[nodes.desk]
services = ["recorder"]
"""


def row(service, node, state="running"):
    return Status(service=service, name=service, node=node, pid=None, state=state)


def test_a_node_that_is_off_is_named(tmp_path):
    with Instance(tmp_path, "--node", "desk", config=TWO_NODES.format(port=free_port(count=2))) as desk:
        wait_for(lambda: "Waiting for node bench" in desk.output, "the news", timeout=300)
        assert "node desk" not in desk.output
        status = desk.cli("status", check=False)
        assert status.returncode == 1
        assert "unreachable" in status.stdout
        with pytest.raises(CardiobusError, match="node 'bench' does not answer"):
            desk.command("mark", text="lost")
        assert "no subject 'nobody'" in refusal("tap", "--subject", "nobody", "--data-dir", desk.data.root)


def test_a_run_without_a_source_says_what_it_waits_for(capsys):
    run_views.PlainView().show([row("source", "here")])
    assert "cardiobus add" not in capsys.readouterr().out
    run_views.PlainView().show([row("broker", "here")])
    assert "cardiobus add" in capsys.readouterr().out
