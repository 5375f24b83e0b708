"""32 subjects, after every stage was stopped for 30 s: how soon all are in real time again."""

import signal
import sys
import tempfile
import time

from cardiobus.runtime.service_table import STAGES
from support import wait_for
from support.live import Instance
from support.load import lab_config

SUBJECTS, STOPPED_S, MOST_S = 32, 30, 15


def main():
    config = lab_config(SUBJECTS, "[bus]\nhang_s = 600\n")  # or the watchdog would end the stop
    with tempfile.TemporaryDirectory() as folder, Instance(folder, config=config) as run:
        run.played(10)
        stages = [process for process in run.family() if process.cmdline()[-1] in STAGES]
        for stage in stages:
            stage.send_signal(signal.SIGSTOP)
        time.sleep(STOPPED_S)
        for stage in stages:
            stage.send_signal(signal.SIGCONT)
        resumed = time.monotonic()

        def is_current():
            vitals = run.status()["gateway"]["info"]["vitals"].values()
            return len(vitals) == SUBJECTS and not any(each["late"] for each in vitals)

        wait_for(is_current, "every subject's findings to be current", every=0.2)
        seconds = time.monotonic() - resumed
        expired = sum(row["dropped"].get("expired", 0) for row in run.ready().values())
        run.interrupt()
    print(f"caught up in {seconds:.1f} s (target {MOST_S} s), {expired} frames lost")
    sys.exit(seconds > MOST_S or expired > 0)


if __name__ == "__main__":
    main()
