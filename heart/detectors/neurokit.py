"""NeuroKit2's default detector, after the cleaning that it expects."""

from typing import Any

import neurokit2

from ..signal import Floats


def find_peaks(samples: Floats, rate: float) -> Any:
    try:
        return neurokit2.ecg_findpeaks(neurokit2.ecg_clean(samples, rate), rate)
    except IndexError:  # Its way of finding none.
        return []
