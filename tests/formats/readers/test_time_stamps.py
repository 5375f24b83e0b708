import numpy as np
import pytest

from cardiobus.formats.readers.common import rows, time_stamps
from cardiobus.formats.readers.common.rows import GappedRows, Gaps, Rows

RATE, COUNT = 360, 30_000
TRUE = np.arange(COUNT) / RATE
RANDOM = np.random.default_rng(0)

STAMPS = {
    "exact": TRUE,
    "milliseconds": TRUE.round(3),
    "hundredths": TRUE.round(2),
    "jitter": TRUE + RANDOM.normal(0, 0.002, COUNT),
    "packets": (np.arange(COUNT) // 73 + 1) * 73 / RATE + np.repeat(RANDOM.random(COUNT) / 20, 73)[:COUNT],
    "whole seconds": np.floor(TRUE + 0.4),
}


def as_rows(values):
    return Rows(len(values), 1, lambda first, stop: values[first:stop, None])


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(time_stamps, "BLOCK", 9000)
    monkeypatch.setattr(rows, "block_rows", lambda width: 7)


@pytest.mark.parametrize("kind", STAMPS)
def test_rough_stamps_give_the_rate_and_no_hole(kind):
    found = time_stamps.measure(as_rows(STAMPS[kind]), 1.0, None)
    assert found.rate == pytest.approx(RATE, rel=1e-3)
    assert len(found.gaps.rows) == 0


@pytest.mark.parametrize("kind", STAMPS)
def test_a_jump_is_a_hole_and_leaves_the_rate(kind):
    found = time_stamps.measure(as_rows(np.delete(STAMPS[kind], slice(8990, 8990 + 5 * RATE))), 1.0, None)
    slack = {"packets": 73, "whole seconds": RATE, "jitter": 8}.get(kind, 4)
    assert found.rate == pytest.approx(RATE, rel=1e-3)
    assert found.gaps.rows.tolist() == [pytest.approx(8990, abs=slack)]
    assert found.gaps.sizes.tolist() == [pytest.approx(5 * RATE, abs=slack)]


def test_stray_stamps_and_a_counter_turning_over_are_no_holes():
    stamps = (2.0**32 - 4e6 + 4000 * np.arange(5000)) % 2**32
    stamps[[0, 2000, 3000, 4000]] = 96, 12, 9e9, np.nan
    found = time_stamps.measure(as_rows(stamps), None, None)
    assert (found.rate, len(found.gaps.rows), found.restarts) == (250, 0, 0)


def test_a_restart_is_a_hole():
    found = time_stamps.measure(as_rows(np.concatenate([TRUE[:5000], TRUE[:5000]])), 1.0, None)
    assert (found.rate, found.gaps.rows.tolist(), found.restarts) == (RATE, [5000], 1)


def test_holes_open_at_the_same_places_from_any_start():
    wanted = np.arange(100.0)
    kept = np.delete(wanted, [10, 11, *range(30, 60), *range(61, 70)])
    wanted[30:60] = wanted[61:70] = np.nan
    gapped = GappedRows(as_rows(kept), Gaps(np.array([10, 28, 29]), np.array([2, 30, 9])), 100)
    for start in range(100):
        np.testing.assert_array_equal(np.concatenate(list(gapped.blocks([0], start)))[:, 0], wanted[start:])
