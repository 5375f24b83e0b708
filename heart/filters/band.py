"""The ECG's band-pass and mains notches."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..jit import fused, helper, kernel
from ..signal import Samples
from . import design

Mains = Literal["auto", "off", 50, 60]

_NOTCH_WIDTH_HZ = 2.5
_REVIEW_S = 0.25
"""How often the automatic notch compares the two mains frequencies."""
_MEMORY = 0.75
"""The share of the measured hum that is carried from one review to the next."""
_WEAKER = 8.0
"""A notch is lifted while the other one takes out this many times its power."""
_BRIDGED_S = 0.05
"""A loss up to this long is bridged with the last value. After a longer one the filter starts afresh."""
_LARGEST = np.float32(1e30)
"""Anything beyond, infinity included, counts as lost."""
_NEGLIGIBLE = 1e-30

_LEAD = np.dtype(
    [
        ("delays", "f8", (7,)),
        ("hum", "f8", (2,)),
        ("notched", "f8", (2,)),
        ("held", "f8"),
        ("lost", "i8"),
        ("age", "i8"),
    ]
)


class StandardFilter:
    """0.15 to 70 Hz. A lost sample stays NaN and does not spread."""

    high_pass_hz = 0.15
    low_pass_hz = 70.0

    def __init__(self, rate: float, leads: int = 1, mains: Mains = "auto", time_scale: int = 1) -> None:
        notches = [
            design.resonator(hz, _NOTCH_WIDTH_HZ, rate) if mains in ("auto", hz) else design.BLOCK
            for hz in (50, 60)
        ]
        slowed = rate / time_scale  # the band moves up with a faster heart, and the mains do not
        band = [design.high_pass(self.high_pass_hz, slowed), design.low_pass(self.low_pass_hz, slowed)]
        self._sections = np.array(band + notches)
        self._review = max(1, round(_REVIEW_S * rate))
        self._bridged = round(_BRIDGED_S * rate)
        self._leads = np.zeros(leads, _LEAD)
        self._leads["notched"] = 1.0
        self._leads["lost"] = self._bridged + 1

    def push(self, samples: Samples) -> Samples:
        filtered = np.array(samples, np.float32, order="C")
        _filter(filtered, self._sections, self._leads, self._review, self._bridged)
        return filtered


class MonitorFilter(StandardFilter):
    """0.67 to 40 Hz, as on a bedside monitor: steadier on a moving subject, but it bends the ST segment."""

    high_pass_hz = 0.67
    low_pass_hz = 40.0


class DiagnosticFilter(StandardFilter):
    """0.05 to 150 Hz: true to the waves' shapes, for a subject at rest."""

    high_pass_hz = 0.05
    low_pass_hz = 150.0


def lag(rate: float) -> float:
    """The seconds by which the standard filter delays an R peak."""
    return design.delay(design.low_pass(StandardFilter.low_pass_hz, rate)) / rate


@kernel
def _filter(samples: Samples, sections: NDArray[np.float64], leads: Any, review: int, bridged: int) -> None:
    for column in range(len(leads)):
        lead, start = leads[column], 0
        while start < len(samples):
            rest = samples[start : start + review - lead.age, column]
            is_lost = not abs(rest[0]) < _LARGEST
            if is_lost:
                rest[0] = lead.held
            elif lead.lost > bridged:
                lead.held = rest[0]
                for i in range(len(lead.delays)):
                    lead.delays[i] = 0.0
            count = _run(rest[: 1 if is_lost else len(rest)], sections, lead)
            if is_lost:
                rest[0] = np.nan
            lead.lost = lead.lost + 1 if is_lost else 0
            lead.age, start = lead.age + count, start + count
            if lead.age == review:
                _review(lead, sections)


@fused
def _run(samples: Samples, sections: NDArray[np.float64], lead: Any) -> int:
    """Filter the samples up to the first lost one, and return their number.

    All four sections run in one loop, with their state in registers. They are in direct form II, in which
    a sample waits for only one operation on the sample before it.
    """
    gain, high_pole = sections[0, 0], -sections[0, 3]
    b0, b1, b2 = gain * sections[1, 0], gain * sections[1, 1], gain * sections[1, 2]
    a1, a2 = -sections[1, 3], -sections[1, 4]
    cut50, a1_50, a2_50 = -lead.notched[0] * sections[2, 0], -sections[2, 3], -sections[2, 4]
    cut60, a1_60, a2_60 = -lead.notched[1] * sections[3, 0], -sections[3, 3], -sections[3, 4]
    z = lead.delays
    high, low1, low2, first50, second50, first60, second60 = z[0], z[1], z[2], z[3], z[4], z[5], z[6]
    hum50, hum60, held, count = lead.hum[0], lead.hum[1], lead.held, len(samples)
    for i in range(len(samples)):
        if not abs(samples[i]) < _LARGEST:
            count = i
            break
        x = np.float64(samples[i])
        high, held = x - held + high_pole * high, x

        inner = high + a2 * low2 + a1 * low1
        y, low1, low2 = b2 * low2 + b1 * low1 + b0 * inner, inner, low1

        inner = y + a2_50 * second50 + a1_50 * first50
        tone, first50, second50 = inner - second50, inner, first50
        y, hum50 = y + cut50 * tone, hum50 + tone * tone

        inner = y + a2_60 * second60 + a1_60 * first60
        tone, first60, second60 = inner - second60, inner, first60
        y, hum60 = y + cut60 * tone, hum60 + tone * tone

        samples[i] = y
    z[0], z[1], z[2], z[3], z[4], z[5], z[6] = high, low1, low2, first50, second50, first60, second60
    lead.hum[0], lead.hum[1], lead.held = hum50, hum60, held
    return count


@helper
def _review(lead: Any, sections: NDArray[np.float64]) -> None:
    hum50, hum60 = lead.hum[0] * sections[2, 0] ** 2, lead.hum[1] * sections[3, 0] ** 2
    lead.notched[0], lead.notched[1], lead.age = hum50 * _WEAKER >= hum60, hum60 * _WEAKER >= hum50, 0
    # On a flat line the state would decay into denormal numbers, which are slow.
    for i in range(len(lead.hum)):
        lead.hum[i] = lead.hum[i] * _MEMORY if lead.hum[i] > _NEGLIGIBLE**2 else 0.0
    for i in range(len(lead.delays)):
        if abs(lead.delays[i]) < _NEGLIGIBLE:
            lead.delays[i] = 0.0
