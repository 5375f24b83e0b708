"""Means and shares with their 95 % confidence intervals. The participant is the unit."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from scipy.special import stdtrit

Z = 1.959964


class Estimate(NamedTuple):
    """The bounds are NaN where one participant cannot give any."""

    value: float
    low: float = math.nan
    high: float = math.nan


def mean_of(values: Sequence[float], lowest: float = -math.inf, highest: float = math.inf) -> Estimate:
    """Student's interval of one value for each participant, cut to the scale."""
    mean = fmean(values)
    if len(values) < 2:
        return Estimate(mean)
    reach = float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / math.sqrt(len(values))
    return Estimate(mean, max(mean - reach, lowest), min(mean + reach, highest))


def geometric_mean_of(values: Sequence[float]) -> Estimate:
    return Estimate(*map(math.exp, mean_of([math.log(value) for value in values])))


def percent_of(outcomes: Sequence[Sequence[bool]]) -> Estimate:
    """The mean of the participants' shares.

    Its interval spans both Student's over participants, which has no width where they all score alike, and
    Wilson's over all trials, which is too narrow where they differ.
    """
    share, low, high = mean_of([fmean(each) for each in outcomes], 0, 1)
    count = sum(map(len, outcomes))
    centre = (count * share + Z**2 / 2) / (count + Z**2)
    reach = Z * math.sqrt(count * share * (1 - share) + Z**2 / 4) / (count + Z**2)
    bounds = [bound for bound in (low, high, centre - reach, centre + reach) if not math.isnan(bound)]
    return Estimate(100 * share, 100 * max(min(bounds), 0), 100 * min(max(bounds), 1))
