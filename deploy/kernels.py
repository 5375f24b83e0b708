"""Compiling numba's kernels ahead of the services."""

import hashlib
import os
import sys
from pathlib import Path

from ..services.table import STAGES

COMPILING = "Compiling the signal kernels. This happens once, and takes a minute or so."
_HEART = Path(__file__).parents[1] / "heart"
_REHEARSAL_S = 45


def compile_kernels() -> None:
    """Run every built-in algorithm once, so that no service has to compile while a heart is waiting."""
    stamp = _stamp()
    if stamp.exists():
        return
    print(COMPILING, flush=True)
    from ..heart.simulator.patient import Patient
    from ..services.pipeline import Pipeline

    choices = {name: list(stage.module.ALGORITHMS) for name, stage in STAGES.items()}
    for turn in range(max(map(len, choices.values()))):
        settings = {
            name: STAGES[name].module.Settings(algorithm=names[turn])
            for name, names in choices.items()
            if turn < len(names)
        }
        patient = Patient([("pvc", 15), ("af", 20), ("vf", 10)], heart_sounds="murmur")
        chunk = next(patient.chunks(round(_REHEARSAL_S * patient.signal.rate)))
        chunk.samples.flags.writeable = False
        Pipeline(patient.signal, settings).push(chunk, last=True)
    stamp.parent.mkdir(parents=True, exist_ok=True)
    stamp.touch()


def _stamp() -> Path:
    """A file beside numba's cache, named after all that would outdate it."""
    from importlib.metadata import version

    sources = [(str(path), path.stat().st_mtime_ns) for path in sorted(_HEART.rglob("*.py"))]
    digest = hashlib.sha256(repr((sources, version("numba"), sys.version)).encode()).hexdigest()[:16]
    own = _HEART / "__pycache__" if os.access(_HEART, os.W_OK) else Path.home() / ".cache" / "numba"
    return Path(os.environ.get("NUMBA_CACHE_DIR") or own) / f"cardiobus-{digest}.compiled"


if __name__ == "__main__":
    compile_kernels()
