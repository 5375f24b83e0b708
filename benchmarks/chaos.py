"""100 seeded kills, stops and hangs on a real record: the result must equal `analyze`'s.

Also times how soon after a kill the victims are back and fresh output has passed every stage.
Give another count and seed as arguments.
"""

import math
import signal
import statistics
import sys
import tempfile
import time
from pathlib import Path

import cardiobus
from support import DATA, wait_for
from support.chaos import assert_whole, random_blows, strike
from support.live import Instance, analysed

RECORD, MOST_S = DATA / "mitdb" / "203.hea", 3.0


def recovery_s(run, victims, how):
    """Until a block that the source sent after the blow has passed every stage.

    It is known by its number. A stage that replays after the source had to wait reckons clocks too early.
    """
    strike(run, victims, how)
    struck, fresh, newest = time.time(), math.inf, {"forecasts": -1, "rhythm": -1}
    with cardiobus.connect(run.data.root) as bus:
        for message in bus.messages("raw", *newest):
            if message.topic != "raw":
                newest[message.topic] = message.seq
            elif message.block.clock > struck:
                fresh = min(fresh, message.seq)
            if min(newest.values()) >= fresh:
                break
    wait_for(lambda: all(run.pid(name) for name in victims))
    return time.time() - struck


def main(count=100, seed=0):
    with tempfile.TemporaryDirectory() as folder, Instance(folder, RECORD, "--speed", 3) as run:
        names, times = list(run.ready()), []
        run.played(5)
        for victims, how in random_blows(names, count, seed):
            seconds = recovery_s(run, victims, how)
            times += [(seconds, victims)] if how == signal.SIGKILL else []
        run.command("speed", speed=0)
        run.finish()
        assert_whole(run, RECORD, analysed(RECORD, Path(folder, "analysis")))
    (slowest, victims), median = max(times), statistics.median(seconds for seconds, _ in times)
    print(f"{count} blows: every sample once, and the events equal those of analyze")
    worst = f"worst {slowest:.2f} s {victims} (target {MOST_S:g} s)"
    print(f"back after {len(times)} kills: median {median:.2f} s, {worst}")
    sys.exit(slowest > MOST_S)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
