"""Compiling numba's kernels ahead of the services, so that none compiles while a heart is waiting."""

import hashlib
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path

from ..runtime.table import STAGES

COMPILING = "Compiling the signal kernels. This happens once, and takes up to a minute."
_HEART = Path(__file__).parents[1] / "heart"
_SLOWEST_FIRST = ("detector", "classifier", "auscultation", "features", "filter")
_MOST_WORKERS = 3  # Each takes about 250 MB.


def compile_kernels() -> None:
    stamp = _stamp()
    if stamp.exists():
        return
    print(COMPILING, flush=True)
    with ProcessPoolExecutor(min(os.cpu_count() or 1, _MOST_WORKERS)) as pool:
        list(pool.map(_rehearse, _SLOWEST_FIRST))
    stamp.parent.mkdir(parents=True, exist_ok=True)
    stamp.touch()


def _rehearse(service: str) -> None:
    """Run each algorithm of one stage. The simulator stands in for those before it, so none waits."""
    from ..heart.events import Beat
    from ..heart.simulator.patient import Patient
    from ..runtime.stage import Step

    patient, seconds = Patient([("pvc", 15), ("af", 20), ("vf", 10)], heart_sounds="murmur"), 45
    raw = patient.samples(0, round(seconds * patient.signal.rate))
    filtered = raw[:, patient.signal.columns("ecg")].copy()
    raw.flags.writeable = filtered.flags.writeable = False
    times = [beat.t for beat in patient.beats(seconds)]
    beats = [Beat(t=t, decided=t + 0.1, rr=t - before) for before, t in zip(times, times[1:], strict=False)]
    module = STAGES[service].module
    for algorithm in module.ALGORITHMS:
        stage = STAGES[service].load()(patient.signal, module.Settings(algorithm=algorithm))
        stage.step(Step(0, len(raw), [] if service == "detector" else beats, raw, filtered))
        stage.finish()


def _stamp() -> Path:
    """A file beside numba's cache, named after all that would outdate it."""
    sources = [(str(path), path.stat().st_mtime_ns) for path in sorted(_HEART.rglob("*.py"))]
    digest = hashlib.sha256(repr((sources, version("numba"), sys.version)).encode()).hexdigest()[:16]
    own = _HEART / "__pycache__" if os.access(_HEART, os.W_OK) else Path.home() / ".cache" / "numba"
    return Path(os.environ.get("NUMBA_CACHE_DIR") or own) / f"cardiobus-{digest}.compiled"


if __name__ == "__main__":
    compile_kernels()
