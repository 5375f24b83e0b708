import numpy as np
import pytest

from cardiobus.heart.filters.band import DiagnosticFilter, MonitorFilter, StandardFilter, lag


def tone(hz, rate, seconds=8):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)[:, None]


def gain(cleaner, hz, rate):
    return np.sqrt(2) * cleaner.push(tone(hz, rate))[-round(2 * rate) :].std()


@pytest.mark.parametrize("rate", [130.6, 360, 2000, 48_000])
@pytest.mark.parametrize("hz", [50, 60])
def test_either_mains_is_found_and_removed(rate, hz):
    assert gain(StandardFilter(rate), hz, rate) < 0.01
    assert gain(StandardFilter(rate), 10, rate) == pytest.approx(1, abs=0.01)


def test_a_named_mains_leaves_the_other_alone():
    assert gain(StandardFilter(500, mains=50), 50, 500) < 0.01
    assert gain(StandardFilter(500, mains=50), 60, 500) > 0.75
    assert gain(StandardFilter(500, mains="off"), 50, 500) > 0.85


def test_the_automatic_notch_lifts_the_one_not_needed_and_follows_a_change():
    cleaner = StandardFilter(500)
    assert np.sqrt(2) * cleaner.push(tone(50, 500) + 0.05 * tone(60, 500))[-1000:].std() > 0.03
    assert gain(cleaner, 60, 500) < 0.01


@pytest.mark.parametrize("kind", [StandardFilter, MonitorFilter, DiagnosticFilter])
def test_the_corners_are_where_they_are_said_to_be(kind):
    assert gain(kind(1000, mains="off"), kind.low_pass_hz, 1000) == pytest.approx(0.707, abs=0.01)
    step = kind(1000).push(np.r_[0, np.ones(5000)][:, None])
    assert step[round(1000 / (2 * np.pi * kind.high_pass_hz)), 0] == pytest.approx(1 / np.e, abs=0.02)


def test_what_the_rate_cannot_carry_is_left_out():
    assert gain(StandardFilter(100), 45, 100) == pytest.approx(1, abs=0.01)
    assert lag(100) == 0


def test_an_offset_causes_no_transient():
    assert not StandardFilter(360).push(np.full((1000, 1), 2048.0)).any()


def test_the_lag_is_the_delay_of_a_peak():
    pulse = np.exp(-0.5 * ((np.arange(4000) - 2000) / 60) ** 2)[:, None]
    assert (StandardFilter(4000).push(pulse).argmax() - 2000) / 4000 == pytest.approx(lag(4000), abs=5e-4)


def test_lost_samples_do_not_spread_in_time_or_to_other_leads():
    samples = np.tile(tone(5, 360), 2)
    samples[1000:1002, 0], samples[2000:2400, 0], samples[2500, 0] = np.nan, np.nan, np.inf
    filtered = StandardFilter(360, leads=2).push(samples)
    assert np.array_equal(np.isfinite(filtered), np.isfinite(samples))
    assert np.array_equal(filtered[:, 1:], StandardFilter(360).push(tone(5, 360)))
    assert np.abs(filtered[1020:2000, 0] - filtered[1020:2000, 1]).max() < 0.02


def test_blocks_change_nothing():
    random = np.random.default_rng(1)
    samples = random.normal(size=(4000, 2)) + 3 * tone(60, 500)
    samples[random.random(samples.shape) < 0.01] = np.nan
    cleaner = StandardFilter(500, leads=2)
    parts = [cleaner.push(part) for part in np.split(samples, np.sort(random.integers(4000, size=300)))]
    assert np.array_equal(np.concatenate(parts), StandardFilter(500, leads=2).push(samples), equal_nan=True)
