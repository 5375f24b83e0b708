"""What a lab measures beside the heart: the finger's pulse and skin conductance."""

import numpy as np

from ..signal import Floats
from .rhythms import Heartbeat, breath

ARRIVAL_S = 0.26
"""From an R peak to the steepest rise of its pulse wave."""

PULSE_LASTS_S = 2.0


def draw_pulse(t: Floats, beat: Heartbeat) -> Floats:
    """A quick rise, a slow fall, and the dicrotic wave on it. A ventricular beat pumps less."""
    since, scale = t - beat.t - ARRIVAL_S, min(beat.pace, 1.0) ** 0.5
    wave = np.exp(-np.maximum(since, 0) / (0.3 * scale)) / (1 + np.exp(-since / (0.022 * scale)))
    wave += 0.15 * np.exp(-0.5 * ((since - 0.33 * scale) / (0.07 * scale)) ** 2)
    return np.asarray(wave * (0.6 if beat.origin == "ventricular" else 1.0) * (1 - 0.06 * breath(beat.t)))


def draw_skin_conductance(t: Floats) -> Floats:
    """In µS: a level that drifts, and a response every 23 s."""
    since = t % 23
    return np.asarray(6 + 0.4 * np.sin(t / 40) + 0.8 * (np.exp(-since / 4) - np.exp(-since / 0.8)))
