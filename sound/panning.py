"""Panning and solo among several subjects."""

from collections.abc import Sequence

from .composer import Composer

WIDEST = 0.8


def apply_pan_and_solo(composers: Sequence[Composer]) -> None:
    """Subjects with no `pan` of their own are spread evenly from left to right."""
    any_solo = any(composer.tuning.solo for composer in composers)
    last = len(composers) - 1
    for number, composer in enumerate(composers):
        spread = WIDEST * (2 * number / last - 1) if last else 0.0
        composer.pan = spread if composer.tuning.pan is None else composer.tuning.pan
        composer.urgent_only = any_solo and not composer.tuning.solo
