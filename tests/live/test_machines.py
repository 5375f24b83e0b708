"""A Pi and a laptop, as two network namespaces. benchmarks/partition.py is the long form."""

import json
import subprocess

from support import COMMAND, data, wait_for
from support.chaos import assert_whole
from support.live import analysed
from support.network import CLOCK_ERROR_S, clock_misalignment, two_machines


def test_two_nodes_lose_nothing_to_a_partition_packet_loss_or_a_move(tmp_path):
    record = data("mitdb/106.hea")
    with (
        two_machines(tmp_path) as network,
        network.start("laptop", record) as laptop,
        network.start("pi", record) as pi,
    ):

        def on_laptop(*words):
            line = [*network.inside("laptop"), *COMMAND, *words, "--data-dir", laptop.data.root]
            return subprocess.check_output(line, text=True)

        pi.ready()
        pi.played(3)
        assert {row["node"] for row in json.loads(on_laptop("status", "--json"))} == {"pi", "laptop"}
        wait_for(lambda: clock_misalignment(pi.status(), CLOCK_ERROR_S) < 1e-3, "the clocks to agree")
        network.set_clock_error(-3600)
        wait_for(lambda: clock_misalignment(pi.status(), -3600) < 1e-3, "bus time to ignore the step")

        network.lose(100)
        pi.played(pi.played(0.1) + 8)
        assert pi.status()["recorder"]["state"] == "unreachable"
        network.lose(5)
        pi.ready()
        on_laptop("move", "detector", "laptop")
        pi.command("move", service="classifier", node="pi")
        rows = pi.ready()
        assert (rows["detector"]["node"], rows["classifier"]["node"]) == ("laptop", "pi")
        pi.played(pi.played(0.1) + 3)

        network.lose(0)
        pi.command("speed", speed=0)
        pi.finish()
        laptop.finish()
    assert_whole(laptop, record, analysed(record, tmp_path / "analysis"))
