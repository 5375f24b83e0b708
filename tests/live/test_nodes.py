"""Nodes agree on what runs where, and outlive each other. benchmarks/chaos_nodes.py is the long form."""

import json
import signal
import subprocess

import numpy as np
import psutil

from cardiobus.formats.opening import open_signal
from cardiobus.runtime.run_lock import is_running
from support import data, wait_for
from support.live import Instance
from support.network import PI, two_machines
from support.two_nodes import TwoNodes, run_faults


def places(node, service):
    return [(row["node"], row["state"]) for row in node.command("status") if row["service"] == service]


def test_moves_swaps_and_settings_outlive_a_restart_and_differences_are_named(tmp_path):
    with TwoNodes(tmp_path, "sim:sinus") as lab:
        lab.pi.ready(), lab.pi.played(2)
        lab.pi.command("move", service="detector", node="laptop")
        lab.pi.command("swap", service="detector", name="pan-tompkins")
        lab.pi.command("volume", volume=0.25)
        for node in ("laptop", "pi"):
            lab.restart(node)
            lab.pi.ready()
            assert places(lab.pi, "detector") == places(lab.laptop, "detector") == [("laptop", "running")]
            changes = {"ada": {"algorithm": "pan-tompkins"}}
            wait_for(lambda: lab.pi.ready()["detector"]["info"]["changes"] == changes, "the swap")  # noqa: B023
            assert lab.pi.ready()["sonifier"]["info"]["volume"] == 0.25
        first, second = wait_for(
            lambda: len(found := lab.laptop.recordings()) == 2 and found, "a new recording"
        )
        assert (first.header.continues, second.header.continues) == (None, first.path.stem)
        wait_for(lambda: "detector stays on laptop" in lab.pi.output, "the news")

        lab.restart("laptop", config=lab.config.replace('"auscultation"', '"forecaster"'))
        wait_for(
            lambda: "forecaster runs on" in lab.pi.cli("status", check=False).stdout, "the alarms", 100, 0.5
        )
        status = lab.pi.cli("status", check=False)
        assert status.returncode == 1 and "forecaster is doubled" in status.stderr
        assert "The configs of laptop and pi differ in: nodes.laptop." in status.stdout
        assert places(lab.pi, "auscultation") == [("laptop", "missing")]


def test_seeded_faults_over_two_nodes_lose_nothing(tmp_path):
    faults = ["blow", "swap", "move", "blow", "node", "plug-in", "move", "blow"]
    counted = run_faults(tmp_path, data("mitdb/119.hea"), faults, seed=1, speed=4)
    assert counted["fault"] == 1


def test_a_pi_without_its_address_and_a_sleeping_laptop_lose_no_sample(tmp_path):
    source, bound = "sim:sinus,rate=48000", 4 << 20
    with two_machines(tmp_path) as network:
        address = ["ip", "-n", network.spaces["pi"], "address"]
        subprocess.run([*address, "flush", "dev", "cable"], check=True)
        config = network.config(source) + "[bus]\njournal_mb = 4"
        with (
            Instance(tmp_path / "pi", "--node", "pi", config=config, prefix=network.inside("pi")) as pi,
            Instance(
                tmp_path / "laptop", "--node", "laptop", config=config, prefix=network.inside("laptop")
            ) as laptop,
        ):

            def sounded():
                subjects = pi.status().get("sonifier", {}).get("info", {}).get("subjects", {})
                return sum(each["beats"] for each in subjects.values())

            wait_for(sounded, "sound", 200)
            wait_for(lambda: f"does not have the address {PI}" in pi.output, "the alarm")
            subprocess.run([*address, "add", f"{PI}/24", "dev", "cable"], check=True)
            wait_for(lambda: pi.ready() and laptop.recordings(), "the laptop to join")

            asleep = [psutil.Process(laptop.process.pid), *laptop.family()]
            for process in asleep:
                process.send_signal(signal.SIGSTOP)
            pi.played(pi.played(0.1) + 1.2 * bound / 4 / 48000)
            assert sum(log.stat().st_size for log in pi.data.state.glob("source/*/*.log")) > bound
            for process in asleep:
                process.send_signal(signal.SIGCONT)
            pi.ready()
            pi.interrupt(), laptop.finish()
    (recording,) = laptop.recordings()
    expected = np.concatenate([c.samples for c in open_signal(source).chunks(48000, stop=recording.stop)])
    np.testing.assert_array_equal(recording.samples(0, recording.stop), expected)
    assert recording.duration > 26 and not [e for e in laptop.exported() if e["type"] == "gap"]


def test_after_a_power_cut_a_recording_names_the_one_before_and_damage_is_listed(tmp_path):
    with Instance(tmp_path, "sim:sinus") as run:
        (cut,) = wait_for(lambda: run.recordings(), "a recording", 200)
    wait_for(lambda: not is_running(run.data), "the processes to end")
    empty, zeroed = (run.data.recordings / f"20250101-00000{n}_bob_{n}.mcap" for n in (1, 2))
    empty.touch(), zeroed.write_bytes(bytes(4096))
    with Instance(tmp_path, "sim:sinus", "--duration", 2, "--speed", 10) as run:
        run.finish()
    listed = json.loads(run.cli("recordings", "--json").stdout)
    assert [row["continues"] for row in listed if not row["damaged"]] == [None, cut.path.stem]
    assert [row["name"] for row in listed if row["damaged"]] == [empty.stem, zeroed.stem]
    assert run.cli("recordings").stdout.count("damaged") == 2
