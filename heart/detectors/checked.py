"""A wrapper that holds any detector, such as a plug-in, to the contract."""

import numpy as np

from ..signal import Floats, Samples
from .contract import DECIDED, PEAK, REFRACTORY_S, DetectorError, PeakDetector

LONGEST_DELAY_S = 10.0


class CheckedDetector:
    """Gives a detector a copy of the samples without NaN, and refuses beats in the future or the past."""

    def __init__(self, rate: float, algorithm: type[PeakDetector]) -> None:
        self._name = getattr(algorithm, "__name__", str(algorithm))
        self._rate, self._pushed, self._last = rate, 0, 0.0
        self._held = 0.0
        try:
            self._detector = algorithm(rate)
        except Exception as error:
            raise self._error("Class(rate)", error) from error

    def push(self, samples: Samples) -> Floats:
        first, self._pushed = self._pushed, self._pushed + len(samples)
        try:
            peaks = list(self._detector.push(self._without_losses(samples)))
            beats = np.array(peaks, np.float64).reshape(len(peaks), 2)
            if peaks and not np.isfinite(beats).all():
                raise ValueError("an index is not a number")
        except Exception as error:
            raise self._error("push(samples) -> [(peak, decided), ...]", error) from error
        if peaks:
            beats[:, DECIDED] = np.maximum.accumulate(np.ceil(beats.max(axis=1))).clip(
                first, self._pushed - 1
            )
            self._check_times(beats)
        return beats

    def _check_times(self, beats: Floats) -> None:
        for peak, decided in beats.tolist():
            oldest = max(self._last - REFRACTORY_S * self._rate, decided - LONGEST_DELAY_S * self._rate, 0)
            if not oldest <= peak <= decided + 1:
                when = "past" if peak < oldest else "future"
                raise DetectorError(
                    f"The detector {self._name} put a beat in the {when}, at "
                    f"index {peak:.0f} of {self._pushed}. Indices count from the first sample ever pushed."
                )
            self._last = max(self._last, peak)
        beats[:, PEAK] = beats.min(axis=1)

    def _without_losses(self, samples: Samples) -> Samples:
        """A lost sample repeats the one before."""
        lost = np.isnan(samples)
        if np.count_nonzero(lost):
            known = np.maximum.accumulate(np.where(lost, 0, np.arange(1, len(lost) + 1)))
            samples = np.append(np.float32(self._held), samples)[known]
        self._held = float(samples[-1]) if len(samples) else self._held
        return samples.copy()

    def _error(self, call: str, error: Exception) -> DetectorError:
        if isinstance(error, ChildProcessError | DetectorError):  # These say all there is to say.
            return DetectorError(str(error))
        cause = f"{type(error).__name__}: {error}"
        return DetectorError(f"The detector {self._name} failed ({cause}). It must answer to {call}.")
