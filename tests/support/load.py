"""Measuring a running instance, for the benchmarks."""

import multiprocessing
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import msgpack
import numpy as np
import psutil
import zmq

from cardiobus.runtime.control.process_calls import ProcessCalls


class Load(NamedTuple):
    """The delays run from a block leaving its source to its beat reaching the sonifier."""

    median_ms: float
    p99_ms: float
    beats: int
    percent_of_core: float
    pss_mb: float
    gb_a_day: float

    def __str__(self):
        return (
            f"median {self.median_ms:.1f} ms, p99 {self.p99_ms:.1f} ms over {self.beats} beats; "
            f"{self.percent_of_core:.1f} % of a core, {self.pss_mb:.0f} MB PSS, {self.gb_a_day:.2f} GB a day"
        )


def lab_config(subjects, before=""):
    """Simulated patients at 1 kHz, each with a heart of its own."""
    return before + "".join(f'[[source]]\ninput = "sim:sinus,rate=1000,seed={n}"\n' for n in range(subjects))


def everyone(run):
    return [psutil.Process(run.process.pid), *run.family()]


def pss_mb(processes):
    return sum(process.memory_full_info().pss for process in processes) / 1e6


def processor_s(pids):
    """From the scheduler's own count, which is finer than the clock ticks that `cpu_times` has."""
    threads = [path for pid in pids for path in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def measure(run, seconds):
    processes, calls = everyone(run), ProcessCalls(run.data)

    def totals():
        written = sum(process.io_counters().write_bytes for process in processes)
        return np.array([processor_s(process.pid for process in processes), written])

    calls.call("sonifier", "beat_delays")
    before = totals()
    time.sleep(seconds)
    used, written = (totals() - before) / seconds
    delays = 1000 * np.array(calls.call("sonifier", "beat_delays"))
    calls.close()
    median, p99 = np.percentile(delays, [50, 99])
    return Load(median, p99, len(delays), 100 * used, pss_mb(processes), written * 86400 / 1e9)


def floor_percent(subjects, seconds):
    """The share of a core for four bare processes that pass each subject's 20 ms blocks through a proxy."""
    with tempfile.TemporaryDirectory() as folder:
        ends, spawn = (f"ipc://{folder}/in", f"ipc://{folder}/out"), multiprocessing.get_context("fork")
        jobs = [(_proxy, ends), (_tick, (*ends, subjects)), *((_relay, (*ends, hop)) for hop in range(3))]
        processes = [spawn.Process(target=job, args=arguments, daemon=True) for job, arguments in jobs]
        for process in processes:
            process.start()
        time.sleep(1)
        before = processor_s(process.pid for process in processes)
        time.sleep(seconds)
        used = processor_s(process.pid for process in processes) - before
        for process in processes:
            process.kill()
            process.join()
    return 100 * used / seconds


def _proxy(inlet, outlet):
    context = zmq.Context()
    sockets = context.socket(zmq.XSUB), context.socket(zmq.XPUB)
    for socket, endpoint in zip(sockets, (inlet, outlet), strict=True):
        socket.bind(endpoint)
    zmq.proxy(*sockets)


def _tick(inlet, outlet, subjects):
    (sender := zmq.Context().socket(zmq.PUB)).connect(inlet)
    while True:
        time.sleep(-time.monotonic() % 0.02)
        for subject in range(subjects):
            sender.send(b"\0" + msgpack.packb({"subject": subject, "data": bytes(80)}))


def _relay(inlet, outlet, hop):
    context = zmq.Context()
    (sender := context.socket(zmq.PUB)).connect(inlet)
    (receiver := context.socket(zmq.SUB)).connect(outlet)
    receiver.subscribe(bytes([hop]))
    while True:
        sender.send(bytes([hop + 1]) + msgpack.packb(msgpack.unpackb(receiver.recv()[1:])))
