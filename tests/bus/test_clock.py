import numpy as np

from cardiobus.bus.clock import Clock, Line
from cardiobus.heart.clock_drift import DriftFit
from cardiobus.services.source.sensor_clock import SensorClock


def test_offset_and_drift_are_found_among_late_readings():
    dice, drift = np.random.default_rng(0), DriftFit(window_s=2.0)
    for now in np.arange(0, 100, 0.1):
        there, back = 2e-4 + dice.exponential(2e-3, 2) + 0.2 * (dice.random(2) < 0.05)
        drift.add(now, 5 + 80e-6 * now + (there - back) / 2, delay=there + back)
    line = Line(*drift.line())
    assert abs(line.at(100) - 5.008) < 2e-4
    assert abs(line.slope - 80e-6) < 5e-6


def test_a_sensors_true_rate_is_measured_from_bursts():
    dice, timing, syncs = np.random.default_rng(0), SensorClock(130.0, Clock(anchor=1000)), []
    for stop in range(73, 130 * 120, 73):
        arrived = 50 + (stop - 1) / 131.3 + dice.exponential(0.01)
        syncs.append(timing.observe(np.zeros((73, 1), np.float32), stop, arrived))
    last = [sync for sync in syncs if sync][-1]
    assert abs(last.rate_hz - 131.3) < 0.01
    assert abs(last.clock - (1050 + last.t * 130 / 131.3)) < 0.01
