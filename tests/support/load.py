"""Measuring a running instance, for the benchmarks."""

import time
from typing import NamedTuple

import numpy as np
import psutil

from cardiobus.runtime.control.process_calls import ProcessCalls


class Load(NamedTuple):
    """The delays run from a block leaving its source to its beat reaching the sonifier."""

    median_ms: float
    p99_ms: float
    beats: int
    percent_of_core: float
    pss_mb: float

    def __str__(self):
        return (
            f"median {self.median_ms:.2f} ms, p99 {self.p99_ms:.2f} ms over {self.beats} beats; "
            f"{self.percent_of_core:.0f} % of a core, {self.pss_mb:.0f} MB PSS"
        )


def lab_config(subjects, block_ms):
    """Simulated patients at 1 kHz, each with a heart of its own."""
    sources = [f'[[source]]\ninput = "sim:rate=1000,seed={seed}"\n' for seed in range(subjects)]
    return f"[bus]\nblock_ms = {block_ms}\n{''.join(sources)}"


def everyone(run):
    return [psutil.Process(run.process.pid), *run.family()]


def pss_mb(processes):
    return sum(process.memory_full_info().pss for process in processes) / 1e6


def measure(run, seconds):
    def processor_s():
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    processes, remote = everyone(run), ProcessCalls(run.data)
    remote.call("sonifier", "beat_delays")
    before = processor_s()
    time.sleep(seconds)
    used, delays = processor_s() - before, 1000 * np.array(remote.call("sonifier", "beat_delays"))
    remote.close()
    return Load(*np.percentile(delays, [50, 99]), len(delays), 100 * used / seconds, pss_mb(processes))
