"""Joining and cutting blocks changes none of them."""

import random

import pytest
from msgspec.structs import replace

from cardiobus.bus.frame import decode, encode
from cardiobus.heart.events import Beat, Marker
from cardiobus.runtime.block_span import BlockSpan
from cardiobus.runtime.messages import Block, SettingsChange

RATE = 100.0


def random_blocks(dice, count):
    """With commands in blocks of no samples, and some events that come later than their time."""
    blocks, start = [], 0
    for _ in range(count):
        rows = dice.choice([0, 1, 2, 20, 20, 20, 5000])
        times = [(start + dice.randrange(-30, rows + 1)) / RATE for _ in range(dice.choice([0, 0, 1, 3]))]
        events = [Marker(t=t, decided=t, text="x") for t in times]
        orders = [] if rows else [SettingsChange("filter", {"mains": 50})]
        clock = (start + rows) / RATE
        blocks.append(Block(start, start + rows, RATE, clock, 1.0, dice.randbytes(4 * rows), events, orders))
        start += rows
    return blocks


def unpacked(spans):
    return [replace(block, clock=round(block.clock, 6)) for span in spans for block in span.bodies()]


@pytest.mark.parametrize("seed", range(10))
def test_blocks_come_back_as_they_were_however_they_were_joined_and_cut(seed):
    dice = random.Random(seed)
    singles = [BlockSpan.single("s", seq, block) for seq, block in enumerate(random_blocks(dice, 200))]
    spans = decode(encode(BlockSpan.joined(singles)), list[BlockSpan])
    assert len(spans) < 100 and all(span.fits(1) for span in spans)
    cuts = [(span, dice.randrange(span.seq, span.end)) for span in spans]
    parts = [span.between(a, b) for span, at in cuts for a, b in ((span.seq, at), (at, span.end)) if a < b]
    assert unpacked(parts) == unpacked(BlockSpan.joined(parts)) == unpacked(singles)


def test_a_stages_events_go_into_the_block_with_their_deciding_sample():
    singles = [BlockSpan.single("s", 7 + i, Block(10 * i, 10 * i + 10, RATE, 0.0)) for i in range(3)]
    beats = [Beat(t=0.0, decided=sample / RATE) for sample in (0, 9, 10, 29)]
    answer = BlockSpan.joined(singles)[0].answer(b"", beats)
    assert [block.events for block in answer.bodies()] == [beats[:2], beats[2:3], beats[3:]]


def test_a_span_that_does_not_hold_together_is_told_apart():
    span = BlockSpan.single("s", 0, Block(0, 2, RATE, 0.0, data=bytes(8)))
    broken = [replace(span, end=3), replace(span, sizes=[1]), replace(span, event_seqs=[0])]
    assert span.fits(1) and not span.fits(2) and not any(each.fits(1) for each in broken)
