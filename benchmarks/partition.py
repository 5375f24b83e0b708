"""Two network namespaces as Pi and laptop: 5 % packet loss, a 60 s partition, and a clock 5 s off.

It needs root, iproute2 and nftables.
"""

import sys
import tempfile
import time
from pathlib import Path

from support import DATA
from support.chaos import assert_whole
from support.live import analysed
from support.network import CLOCK_ERROR_S, clock_misalignment, two_machines

RECORD, PARTITION_S, MOST_MS = DATA / "mitdb" / "106.hea", 60, 1.0


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        two_machines(Path(folder)) as network,
        network.start("pi", RECORD) as pi,
        network.start("laptop", RECORD) as laptop,
    ):
        network.lose(5)
        pi.ready()
        errors, start = [], pi.played(5)
        for second in range(30):  # The drift is known after 16 s together.
            pi.played(start + second)
            errors.append(clock_misalignment(pi.ready(), CLOCK_ERROR_S))
        network.lose(100)
        sent = pi.played(start + 30 + PARTITION_S)
        network.lose(5)
        healed = time.monotonic()
        errors.append(clock_misalignment(pi.ready(), CLOCK_ERROR_S))
        while laptop.recordings()[0].stop < sent * laptop.recordings()[0].signal.rate:
            time.sleep(0.1)
        caught_up = time.monotonic() - healed
        drift = pi.ready()["recorder"]["clock_drift_ppm"]
        network.lose(0)
        pi.command("speed", speed=0)
        pi.finish(), laptop.finish()
        assert_whole(laptop, RECORD, analysed(RECORD, Path(folder, "analysis")))
    print(f"nothing lost; caught up {caught_up:.1f} s after the partition")
    print(f"clocks agree within {1000 * max(errors):.2f} ms (target {MOST_MS} ms); drift found: {drift} ppm")
    sys.exit(1000 * max(errors) > MOST_MS)


if __name__ == "__main__":
    main()
