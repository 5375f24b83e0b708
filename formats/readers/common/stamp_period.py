"""The sampling period that time stamps suggest, and the packets that they came in."""

import numpy as np

from .contents import Values

SHORT_STEP, LONG_STEP = 0.45, 1.6  # periods


def steady_period(steps: Values, expected: float | None) -> float | None:
    """The mean step, if nearly all are about that long and the longer ones are gaps."""
    typical = float(np.median(steps))
    short, long = steps <= SHORT_STEP * typical, steps >= LONG_STEP * typical
    usual = ~short & ~long
    if usual.mean() <= 0.8 or short.sum() > 2 + len(steps) // 2000:
        return None
    period, runs = float(steps[usual].mean()), np.diff(np.flatnonzero(long))
    if len(runs) < 3:
        return period
    pause = float(np.median(steps[long])) / period
    rounded = pause < 2.1 and is_regular(runs)  # 1.024 ms in whole ms: a 2 at even distances
    if expected and not rounded:
        return period if abs(period - expected) <= abs(steps.mean() - expected) else None
    bursts = pause > np.median(runs) and np.median(runs) < 1000
    return None if rounded or bursts else period


def is_regular(runs: Values) -> bool:
    return len(runs) >= 3 and bool(runs.std() < runs.mean() / 3)


def rough_period(stamps: Values, expected: float | None) -> float | None:
    """A first guess, on the short side: with too long a period, lost packets would pass for jitter."""
    guess, from_packet_to_packet = usual_slope(stamps, 30), usual_slope(stamps, 50, 1)
    if 0.75 * guess < from_packet_to_packet < guess:
        guess = from_packet_to_packet
    if expected and abs(guess / expected - 1) < 0.25:
        return expected
    return guess if guess > 0 else None


def usual_slope(stamps: Values, percentile: float, lag: int = 0) -> float:
    fresh = packet_starts(np.diff(stamps))
    if len(fresh) < 2:
        return 0.0
    lag = lag or int(np.clip(max(3, 128 // np.median(np.diff(fresh))), 1, max(len(fresh) // 4, 1)))
    early, late = fresh[:-lag], fresh[lag:]
    return float(np.percentile((stamps[late] - stamps[early]) / (late - early), percentile))


def packet_starts(steps: Values) -> Values:
    """The rows that begin a packet: within one, steps are all alike, be they a period or next to nothing."""
    typical = float(np.median(steps)) if len(steps) else 0.0
    # Half of the time passes in steps up to this long, whatever a few gaps do.
    forward = np.sort(steps[steps > 0])
    forward = forward[: max(int(0.98 * len(forward)), 1)]
    bulk = forward[np.searchsorted(np.cumsum(forward), forward.sum() / 2)] if len(forward) else 0.0
    alike = np.abs(steps - typical) <= 0.01 * typical
    if typical > 0 and alike.mean() > 0.7 and np.sum(~alike & (steps < typical)) > 0.1 * np.sum(~alike):
        return np.flatnonzero(~alike) + 1
    if bulk > 3 * typical:
        return np.flatnonzero(steps > max(3 * typical, bulk / 10)) + 1
    uneven = np.flatnonzero(np.abs(steps - typical) > typical / 2) + 1
    return uneven if 3 < len(uneven) < len(steps) / 8 else np.arange(1, len(steps) + 1)
