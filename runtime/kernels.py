"""Compiling numba's kernels into its cache, in a child process, so that the compiler's memory goes with it.

`python -m cardiobus.runtime.kernels` compiles those of every built-in algorithm.
"""

import fcntl
import gc
import hashlib
import logging
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from .numba_import import light_numba
from .process_exit import die_with_parent
from .scheduling import cores
from .service import ANY_KIND, Service
from .service_table import STAGES

_HEART = Path(__file__).parents[1] / "heart"
_SECONDS = 45
_LOW_PRIORITY = 19
_SLOWEST = ("detector", "classifier")


class KernelSet(NamedTuple):
    """The kernels that one algorithm of a stage uses for one kind of signal."""

    stage: str
    algorithm: str
    kind: str

    @property
    def stamp(self) -> Path:
        """A file beside numba's cache, which says that they are in it."""
        own = _HEART / "__pycache__" if os.access(_HEART, os.W_OK) else Path.home() / ".cache" / "numba"
        folder = Path(os.environ.get("NUMBA_CACHE_DIR") or own)
        return folder / f"cardiobus-{_source_digest()}" / "-".join(self)


def missing(stage: Service, settings: Mapping[str, Any], kind: str) -> list[KernelSet]:
    """What these settings need and the cache lacks. A plug-in still uses the default's other kernels."""
    names = [settings.get("algorithm", "default"), *filter(None, [settings.get("shadow")])]
    algorithms = {name if name in list(stage.module.ALGORITHMS) else "default" for name in names}
    needed = [KernelSet(stage.name, algorithm, kind) for algorithm in algorithms]
    return [each for each in needed if stage.has_kernels and not each.stamp.exists()]


def compile_in_child(wanted: Sequence[KernelSet]) -> None:
    """For a live run. Stages on the way to the sound compile at once; the others in turn, at low priority.

    If a child fails, the stage compiles what it lacks itself, when it gets there.
    """
    for each in wanted:
        if STAGES[each.stage].on_beat_path:
            _run_child(each)
        else:
            with suppress(OSError), _locked(each.stamp.with_name("in-turn.lock")):
                _run_child(each, _LOW_PRIORITY)


def compile_side_by_side(wanted: Sequence[KernelSet]) -> None:
    """For a caller that needs them all. With one core it is quicker to let the caller compile them."""
    if wanted and _at_once() > 1:
        from concurrent.futures import ThreadPoolExecutor

        from ..heart.jit import announce_compiling

        announce_compiling()
        with ThreadPoolExecutor(_at_once()) as pool:
            list(pool.map(_run_child, sorted(wanted, key=lambda each: each.stage not in _SLOWEST)))


def _at_once() -> int:
    return min(cores(), 3)  # Each takes about 250 MB.


def _run_child(wanted: KernelSet, nice: int = 0) -> None:
    """If another process is at it already, wait for that."""
    if wanted.stamp.exists():
        return
    with suppress(OSError), _locked(wanted.stamp.with_suffix(".lock")):
        if not wanted.stamp.exists():
            line = [sys.executable, "-P", "-m", __name__, str(nice), *wanted]
            subprocess.run(line, env=os.environ | {"CARDIOBUS_PARENT": str(os.getpid())}, check=False)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _compile(wanted: KernelSet) -> None:
    """Run the stage on the simulator, which also stands in for the stages before it."""
    import numpy as np

    from ..heart.events import Beat
    from ..heart.signal import Signal
    from ..heart.simulator.patient import Patient
    from .stage import Step
    from .stage_builder import build_stage

    stage, sounds = STAGES[wanted.stage], "murmur" if "pcg" in wanted.kind else None
    patient = Patient([("pvc", 15), ("af", 20), ("vf", 10)], heart_sounds=sounds, ecg=wanted.kind != "pcg")
    given = patient.signal if wanted.kind not in ("rr", "ppg", "other") else Signal(1000.0, ())
    rows = round(_SECONDS * given.rate)
    raw = patient.samples(0, rows) if given.channels else np.empty((rows, 0), np.float32)
    filtered = raw[:, given.columns("ecg")].copy()
    raw.flags.writeable = filtered.flags.writeable = False
    needs = stage.reads.get(wanted.kind) or stage.reads[ANY_KIND]
    times = [beat.t for beat in patient.beats(_SECONDS - 1)] if "beats" in needs else []
    beats = [Beat(t=t, decided=t + 0.1, rr=t - before) for before, t in zip(times, times[1:], strict=False)]
    running = build_stage(stage, given, stage.module.Settings(algorithm=wanted.algorithm))
    running.step(Step(0, rows, beats, raw, filtered))
    running.finish()
    with suppress(OSError):
        wanted.stamp.parent.mkdir(parents=True, exist_ok=True)
        wanted.stamp.touch()


def _compile_stage(name: str) -> None:
    stage = STAGES[name]
    for algorithm in stage.module.ALGORITHMS:
        for kind in stage.reads:
            for each in missing(stage, {"algorithm": algorithm}, kind):
                _compile(each)


@cache
def _source_digest() -> str:
    """Of all that would outdate the cache."""
    numba = find_spec("numba")
    paths = [*sorted(_HEART.rglob("*.py")), Path(str(numba and numba.origin))]
    sources = [(str(path), path.stat().st_mtime_ns) for path in paths]
    return hashlib.sha256(repr((sources, sys.version)).encode()).hexdigest()[:16]


def main() -> None:
    logging.getLogger("cardiobus.heart.jit").disabled = True  # The parent shows the progress.
    if len(sys.argv) > 1:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C is the parent's to explain.
        die_with_parent(signal.SIGKILL)
        os.nice(int(sys.argv[1]))
        gc.disable()  # The process is short-lived, and collecting, now or at the exit, only costs time.
        with light_numba():
            _compile(KernelSet(*sys.argv[2:]))
        os._exit(0)
    from concurrent.futures import ProcessPoolExecutor

    with ProcessPoolExecutor(_at_once()) as pool:
        list(pool.map(_compile_stage, STAGES))


if __name__ == "__main__":
    main()
