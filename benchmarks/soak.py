"""24 hours of signal, played flat out through every process: memory must stay flat."""

import sys
import tempfile

from support.live import Instance
from support.load import everyone, pss_mb

HOURS, MOST_GROWTH = 24, 1.05


def main():
    with tempfile.TemporaryDirectory() as folder, Instance(folder, "sim:rate=1000", "--speed", 0) as run:
        memory = {}
        for hour in range(1, HOURS + 1):
            run.played(hour * 3600)
            memory[hour] = pss_mb(everyone(run))
        restarts = sum(row["restarts"] for row in run.ready().values())
        run.interrupt()
        megabytes = sum(path.stat().st_size for path in run.data.recordings.glob("*.mcap")) / 1e6
    print("MB PSS by hour:", ", ".join(f"{hour}: {memory[hour]:.0f}" for hour in (1, 2, 6, 12, 18, HOURS)))
    print(f"{restarts} restarts, a recording of {megabytes:.0f} MB")
    sys.exit(bool(restarts or memory[HOURS] > MOST_GROWTH * memory[2]))


if __name__ == "__main__":
    main()
