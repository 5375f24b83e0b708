"""Plug-ins that misbehave, for tests and benchmarks."""

from support import ROOT

EXAMPLES = ROOT / "examples"
BAD_DETECTORS = """
import ctypes, os, threading, time
from threshold_detector import ThresholdDetector


class Bad(ThresholdDetector):
    # Finds beats until the file `now` beside it exists. Its lock is not plain data.

    def __init__(self, rate):
        super().__init__(rate)
        self.rate, self.lock, self.kept = rate, threading.Lock(), []

    def push(self, samples):
        beats = super().push(samples)
        is_time = os.path.exists(os.path.join(os.path.dirname(__file__), "now"))
        return beats + ((self.misbehave(samples) or []) if is_time else [])


class Crashes(Bad):
    def misbehave(self, samples):
        ctypes.string_at(0)


class Hangs(Bad):
    def misbehave(self, samples):
        while True:
            time.sleep(1)


class Leaks(Bad):
    def misbehave(self, samples):
        self.kept.append(b"x" * 20_000_000)


class Lags(Bad):
    def misbehave(self, samples):
        time.sleep(1.5 * len(samples) / self.rate)


class Foresees(Bad):
    def misbehave(self, samples):
        return [(self.index + 500, self.index)]
"""


def bad_detectors(folder):
    """Write them beside a config, and return its section that names them."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "bad.py").write_text(BAD_DETECTORS)
    (folder / "threshold_detector.py").write_text((EXAMPLES / "threshold_detector.py").read_text())
    names = ("Crashes", "Hangs", "Leaks", "Lags", "Foresees")
    return "[plugins]\n" + "".join(f'{name.lower()} = "bad:{name}"\n' for name in names)
