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


TENTH = np.sort(RANDOM.choice(np.arange(5, 790, 2), 80, replace=False))


def packets(how, size, rate, lost=(), jitter=0.1, seed=0, count=800):
    """Stamps of packets that arrive late by chance, and the first row after each run of lost ones."""
    chance, kept = np.random.default_rng(seed), np.setdiff1d(np.arange(count), lost)
    delays = chance.exponential(jitter, count) + 0.9 * (chance.random(count) < 0.03)
    arrivals = np.maximum.accumulate((np.arange(count) + 1 + delays) * size / rate)[kept]
    within = {"counted back": (np.arange(size) - size + 1) / rate, "on arrival": np.arange(size) * 8e-6}
    stamps = 1000 + arrivals[:, None] + within.get(how, np.zeros(size))
    return stamps.ravel(), (np.flatnonzero(np.diff(kept) > 1) + 1) * size


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("size, rate", [(73, 130), (16, 125), (10, 1000)])
@pytest.mark.parametrize("how", ["counted back", "on arrival", "one stamp"])
@pytest.mark.parametrize("lost", [(), (20, 64, 65, 130, 150), TENTH])
def test_packets_give_their_rate_and_each_lost_one(how, size, rate, lost, stated):
    stamps, places = packets(how, size, rate, lost)
    found = time_stamps.measure(as_rows(stamps), 1.0, rate if stated else None)
    assert found.rate == pytest.approx(rate, rel=3e-3)
    assert found.gaps.rows == pytest.approx(places, abs=size)
    assert found.gaps.sizes.sum() == pytest.approx(len(lost) * size, abs=1)


@pytest.mark.parametrize("rate, slot", [(500, 0.03), (125, 0.045), (320, 0.045), (1000, 0.0156)])
def test_packets_that_wait_for_the_radio_s_next_slot_are_not_lost(rate, slot):
    arrivals = np.ceil((np.arange(2000) + 1) * 16 / rate / slot) * slot
    found = time_stamps.measure(as_rows(np.repeat(arrivals, 16)), 1.0, None)
    assert (found.rate, len(found.gaps.rows)) == (pytest.approx(rate, rel=1e-3), 0)


@pytest.mark.parametrize("rate", [976.5625, 990, 770, 512, 1024, 2000, 360])
def test_whole_milliseconds_give_the_true_rate(rate):
    found = time_stamps.measure(as_rows(np.floor(np.arange(20_000) * 1000 / rate)), 1e-3, None)
    assert (found.rate, len(found.gaps.rows)) == (pytest.approx(rate, rel=1e-4), 0)


def test_a_stall_whose_backlog_follows_is_no_gap():
    arrivals = (np.arange(200) + 1) * 73 / 130
    arrivals[:8], arrivals[100:112] = arrivals[7], arrivals[111]
    found = time_stamps.measure(as_rows(np.repeat(arrivals, 73)), 1.0, None)
    assert (found.rate, len(found.gaps.rows)) == (130, 0)


@pytest.mark.parametrize(
    "stated, given, rate, note",
    [
        (360, None, 360, None),
        (364, None, 364, "the times in t give 360 Hz, but 364 Hz is kept"),
        (250, None, 360, "rate from the times in t, not the 250 Hz that the file states"),
        (360, 250, 250, "the times in t give 360 Hz, but 250 Hz is kept"),
    ],
)
@pytest.mark.parametrize("kind", ["exact", "packets"])
def test_a_stated_rate_is_weighed_against_the_stamps(kind, stated, given, rate, note):
    gapped, notes = time_stamps.on_time_axis(as_rows(STAMPS[kind]), "t", 1.0, stated, given)
    assert (gapped.rate, gapped.length) == (pytest.approx(rate, rel=2e-4), COUNT)
    assert notes == [note] * bool(note)


@pytest.mark.parametrize(("origin", "restarts"), [(0, 0), (1.7e9, 1)])
def test_only_a_clock_of_seconds_turns_over_after_a_minute(origin, restarts):
    stamps = origin + np.arange(30_000) % 15_000 / 250
    assert time_stamps.measure(as_rows(stamps), 1.0, None).restarts == restarts
