"""The entry point of a service's process: `python -m cardiobus.runtime.launch NAME`."""

import gc
import logging
import signal
import sys
from collections.abc import Callable

from ..errors import CardiobusError
from . import scheduling
from .data_dir import DataDir
from .manifest import Manifest, Program
from .process import Process, log
from .process_exit import CANNOT_START, die_with_parent
from .run_lock import joining
from .service_table import SERVICES, STAGES
from .worker import Worker

PAUSE_S = 0.08


def _worker_class(program: Program) -> Callable[[Process, Program], Worker]:
    if program.service in STAGES:
        from .stage_host import StageHost

        return StageHost
    kind: Callable[[Process, Program], Worker] = SERVICES[program.service].load()
    return kind


def serve(data: DataDir, name: str) -> None:
    """Run one process of the folder's manifest until it is told to stop."""
    logging.basicConfig(format=f"%(asctime)s {name}: %(message)s", level=logging.WARNING)
    log.setLevel(logging.INFO)
    manifest = Manifest.read(data)
    programs = manifest.held_by(name)
    manifest.enter()
    is_urgent = any(SERVICES[program.service].urgent for program in programs)
    if not is_urgent:
        scheduling.prefer_throughput()
    process = Process(data, manifest, name)
    process.pause_s = 0.0 if is_urgent else PAUSE_S
    process.workers += [_worker_class(program)(process, program) for program in programs]
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: process.stop())
    # What was imported lives for good: spare the collector from walking it in the middle of a beat.
    gc.freeze()
    gc.set_threshold(20_000, 20, 100)
    if is_urgent and any(SERVICES[program.service].on_beat_path for program in programs):
        with scheduling.LowLatency() as low_latency:
            process.every(scheduling.CHECK_S, low_latency.check)
            process.run()
    else:
        process.run()
    process.close()


def serve_program(data: DataDir, name: str) -> None:
    """For a Procfile, which has a line for each program. Of those that share a process, the first runs it."""
    manifest = Manifest.read(data)
    program = next((program for program in manifest.local if program.name == name), None)
    if program is None:
        names = ", ".join(program.name for program in manifest.local)
        raise CardiobusError(f"This node has no service named {name!r}. It has: {names}.")
    first = manifest.held_by(program.process)[0]
    if program == first:
        serve(data, program.process)
    else:
        print(f"{name} runs in the process of {first.name}.", flush=True)
        signal.pause()  # A process manager stops all when one ends.


def main() -> None:
    data, name = DataDir.at(), sys.argv[1]
    die_with_parent(signal.SIGKILL)
    with joining(data):
        pass
    try:
        serve(data, name)
    except CardiobusError as error:
        log.error(error)
        (data.run / f"{name}.error").write_text(str(error))
        sys.exit(CANNOT_START)


if __name__ == "__main__":
    main()
