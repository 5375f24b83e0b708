"""The order of a participant's trials. It depends on the plan and the participant's number alone."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from random import Random
from typing import Literal, NamedTuple, TypeVar

from .excerpts import RecordExcerpt
from .plan import Condition, NamingTask, StudyPlan
from .trains import DISPLACEABLE

T = TypeVar("T")
Task = Literal["naming", "displacement", "rating"]
Pools = Mapping[str, Sequence[RecordExcerpt]]

PLACES = ("First", "Second")
MOST_RATED_RHYTHMS = 6


class TrialBlock(NamedTuple):
    """Trials of one task, condition and design. With the trace alone, the design is empty."""

    task: Task
    condition: Condition
    design: str


class Trial(NamedTuple):
    """`truth` is the right answer. A displacement has no `excerpts`, but a `beat` and a `direction`."""

    block: TrialBlock
    truth: str = ""
    excerpts: tuple[RecordExcerpt, ...] = ()
    practice: bool = False
    beat: int = 0
    direction: int = 0


def trials_of(plan: StudyPlan, pools: Pools, participant: int) -> list[Trial]:
    """Naming comes first and rating last, so that a participant knows a design before rating it."""
    random, designs = Random(f"{plan.seed}/{participant}"), list(plan.tunings())
    cells = [(each, name) for each in plan.conditions for name in ([""] if each == "trace" else designs)]
    cells = counterbalanced(cells, plan.seed, participant)
    trials: list[Trial] = []
    if plan.naming:
        trials += _naming(plan.naming, [TrialBlock("naming", *cell) for cell in cells], pools, random)
    if plan.displacement:
        for cell in cells:
            trials += _displacements(TrialBlock("displacement", *cell), plan.displacement.trials, random)
    if plan.rating:
        condition: Condition = "sound" if "sound" in plan.conditions else "both"
        excerpts = tuple(pool[0] for pool in pools.values())[:MOST_RATED_RHYTHMS]
        for design in counterbalanced(designs, plan.seed, participant):
            trials.append(Trial(TrialBlock("rating", condition, design), excerpts=excerpts))
    return trials


def counterbalanced(items: Sequence[T], seed: int, participant: int) -> list[T]:
    """The participant's row of a Williams square.

    Over all rows, each item has each place and follows each other equally often. There are as many rows as
    items, or twice as many if that number is odd.
    """
    count, row = len(items), participant - 1
    shuffled = Random(seed).sample(items, count)
    order = [
        shuffled[(row + ((place + 1) // 2 if place % 2 else -(place // 2))) % count] for place in range(count)
    ]
    return order[::-1] if count % 2 and row // count % 2 else order


def _naming(task: NamingTask, blocks: Sequence[TrialBlock], pools: Pools, random: Random) -> Iterator[Trial]:
    """No excerpt comes twice before all have come, and none of the practice is tested if there are others."""
    practised, tested = {}, {}
    for label, pool in pools.items():
        shuffled = random.sample(pool, len(pool))
        practised[label] = cycle(shuffled[: task.practice])
        tested[label] = cycle(shuffled[task.practice :] or shuffled)
    for block in blocks:
        for count, source in ((task.practice, practised), (task.trials, tested)):
            labels = list(pools) * count
            for label in random.sample(labels, len(labels)):
                yield Trial(block, label, (next(source[label]),), practice=source is practised)


def _displacements(block: TrialBlock, count: int, random: Random) -> Iterator[Trial]:
    """Each of first and second, early and late, comes equally often."""
    cases = [(PLACES[i % 2], (-1, 1)[i // 2 % 2]) for i in range(count)]
    for place, direction in random.sample(cases, count):
        yield Trial(block, place, beat=random.choice(DISPLACEABLE), direction=direction)
