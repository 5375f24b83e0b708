"""The odds of each rhythm and conduction defect in 8 s of ECG, as if read off a printed strip.

A network scores the waveform of each lead. A linear model weighs its scores with measures of the beats.
"""

import math
from collections.abc import Collection, Iterable
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from ..ml import weights
from ..ml.network import softmax
from ..signal import Samples
from .episodes import log_odds
from .flutter_waves import AtrialWaves, atrial_waves
from .lead_buffer import RATE, SPAN
from .waveform_networks import RHYTHMS, strip_scores

STRIP_S, SHORTEST_STRIP_S = SPAN / RATE, 4.0

ATRIAL_RHYTHMS = ("other", "af", "flutter", "svt")
"""The first outputs of the linear model, of which one holds. Its last is for first-degree block."""

_LIMIT, _PLAINLY_SINUS, _FLUTTER_POSSIBLE = 6.0, 3.0, -3.0
_LONG_PR_MS, _PR_STEP_MS = 200.0, 20.0


class StripFeatures(NamedTuple):
    """The inputs of the linear model. Those named after a label are the network's log odds."""

    sinus: float
    af: float
    flutter: float
    svt: float
    flutter_in_best_lead: float
    atrial_periodicity: float
    periodicity_in_best_lead: float
    half_beat_repeat: float
    log_rate: float
    log_rr_change: float
    log_rr_spread: float
    av_block_1: float
    measured_pr: float
    doubt_of_sinus: float


class StripReading(NamedTuple):
    """The strip that ends at `t`. `network` has the network's own log odds of each label."""

    t: float
    network: dict[str, float]
    features: StripFeatures

    @property
    def odds(self) -> dict[str, float]:
        """The final log odds of each label."""
        return self.weighed(*_linear_model())

    def weighed(self, matrix: Samples, bias: Samples) -> dict[str, float]:
        *rhythms, long_pr = (matrix @ self.features + bias).tolist()
        return self.network | _odds(ATRIAL_RHYTHMS, rhythms) | {"av_block_1": long_pr}

    @property
    def next_due(self) -> float:
        """Strips overlap by half, unless this one was plainly sinus rhythm."""
        return self.t + (STRIP_S if self.network["sinus"] > _PLAINLY_SINUS else STRIP_S / 2) - 0.01


def read_strip(
    leads: Samples, now: float, beats: Iterable[float], pr_ms: Collection[float | None]
) -> StripReading:
    """`beats` are the times of the latest beats. Their PR intervals count if most have one."""
    leads = leads[:, -SPAN:]
    scores, start = strip_scores(leads), now - leads.shape[1] / RATE
    *rhythms, long_pr, broad, _ = (scores.sum(axis=0) / len(leads)).tolist()
    odds = _odds(RHYTHMS, rhythms)
    odds["bundle_branch_block"] = min(broad, -odds["paced"] - 1)
    flutter = max(_odds(RHYTHMS, row)["flutter"] for row in scores[:, : len(RHYTHMS)].tolist())
    times = [t - start for t in beats if t > start]
    may_flutter = flutter > _FLUTTER_POSSIBLE and len(times) > 2
    measured = [pr for pr in pr_ms if pr]
    pr_steps = (median(measured) - _LONG_PR_MS) / _PR_STEP_MS if 2 * len(measured) > len(pr_ms) else 0.0
    features = StripFeatures(
        odds["sinus"],
        odds["af"],
        odds["flutter"],
        odds["svt"],
        flutter,
        *(atrial_waves(leads, np.array(times)) if may_flutter else AtrialWaves()),
        *_rate_change_and_spread(times),
        av_block_1=min(max(long_pr, -3.0), 3.0),
        measured_pr=min(max(pr_steps, -3.0), 3.0),
        doubt_of_sinus=max(2 - odds["sinus"], 0.0),
    )
    return StripReading(now, odds, features)


def _odds(names: Iterable[str], scores: list[float]) -> dict[str, float]:
    return {name: log_odds(p, _LIMIT) for name, p in zip(names, softmax(scores), strict=True)}


def _rate_change_and_spread(times: list[float]) -> tuple[float, float, float]:
    """Logarithms, of the beats a second and of two shares of the interval. Too few beats count as even."""
    logs = [math.log(max(b - a, 0.1)) for a, b in pairwise(times)] if len(times) > 2 else [1.0, 1.0]
    mean = sum(logs) / len(logs)
    change = median(abs(b - a) for a, b in pairwise(logs))
    spread = math.sqrt(sum((value - mean) ** 2 for value in logs) / len(logs))
    return -mean, math.log(change + 0.01), math.log(spread + 0.01)


@weights.model
def _linear_model() -> tuple[Samples, Samples]:
    stored = weights.load_for("strip_labels", StripFeatures._fields)
    return stored["matrix"], stored["bias"]
