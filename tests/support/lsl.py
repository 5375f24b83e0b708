"""Lab Streaming Layer searches any network that there is, so its tests get one with loopback alone."""

import importlib.util
import os
import subprocess

from support import ROOT, need, program

CONFIG = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""


def run_on_loopback(command, folder, **options):
    need(importlib.util.find_spec("pylsl"), "pylsl")
    unshare = [program("unshare"), "-n" if os.geteuid() == 0 else "-rn"]
    need(subprocess.run([*unshare, program("ip"), "link"], capture_output=True).returncode == 0, "namespaces")
    (folder / "lsl.cfg").write_text(CONFIG)
    return subprocess.run(
        [*unshare, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", *command],
        env=os.environ | {"LSLAPICFG": str(folder / "lsl.cfg"), "PYTHONPATH": str(ROOT / "tests")},
        **options,
    )
