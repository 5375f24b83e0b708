"""What a live run costs at default settings, against bare processes in the same run.

Name some of the cases as arguments to run only those. The disk figure needs a folder on a real disk.
"""

import math
import sys
import tempfile
from typing import NamedTuple

from support import ROOT
from support.live import Instance
from support.load import floor_percent, lab_config, measure

FLOOR_S = 10


class Case(NamedTuple):
    config: str
    subjects: int
    seconds: int
    most_floors: float
    most_mb: float
    most_p99_ms: float = math.inf
    most_gb_a_day: float = math.inf


CASES = {
    "one": Case("", 1, 120, 2.5, 500, most_gb_a_day=1.5),
    "pi": Case((ROOT / "configs" / "pi.toml").read_text(), 1, 60, 1.5, 300, most_gb_a_day=1.5),
    "lab": Case("", 32, 30, 4, 800, most_p99_ms=20),
}


def is_met(name, case):
    before = floor_percent(case.subjects, FLOOR_S)
    config = lab_config(case.subjects, case.config)
    with tempfile.TemporaryDirectory() as folder, Instance(folder, config=config) as run:
        run.played(12)
        load = measure(run, case.seconds)
        run.interrupt()
    floor = (before + floor_percent(case.subjects, FLOOR_S)) / 2
    ratio = load.percent_of_core / floor
    print(f"{name}: {ratio:.2f}x the floor of {floor:.1f} % (target {case.most_floors}x); {load}", flush=True)
    found = ratio, load.pss_mb, load.p99_ms, load.gb_a_day
    return all(value <= most for value, most in zip(found, case[3:], strict=True))


def main(names):
    sys.exit(not all([is_met(name, CASES[name]) for name in names or CASES]))  # noqa: C419


if __name__ == "__main__":
    main(sys.argv[1:])
