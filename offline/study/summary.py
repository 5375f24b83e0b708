"""The page of a study's results: accuracy, confusions, thresholds and ratings, each with its interval."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from statistics import median
from typing import TypeVar

from ...formats.report.drawing import Plot
from ...formats.report.markup import STACKED, UNKNOWN, figure, number, paragraph, section, table
from ...formats.report.page import write_page
from ...formats.result_tables import spreadsheet_safe
from .estimates import Estimate, geometric_mean_of, mean_of, percent_of
from .plan import DisplacementTask, StudyPlan
from .progress import RATING_QUESTIONS
from .results import ResultRow
from .staircase import Staircase

K = TypeVar("K", bound=Hashable)
Rows = Sequence[ResultRow]
CONDITIONS = {"sound": "{}", "trace": "trace alone", "both": "{} with trace"}
METHOD = (
    "Brackets and bars are 95 % confidence intervals over participants. With one participant, a threshold or "
    "a rating has none. Practice does not count."
)
LONGEST_NAME = 40


def write_summary_page(path: Path, plan: StudyPlan, rows: Rows) -> None:
    tasks = _grouped((row for row in rows if not row.practice), lambda row: row.task)
    facts = f"Participants: {len(_by_participant(rows))} · answers: {len(rows)} · plan {plan.fingerprint}"
    body = [
        f"<header>{paragraph('cardiobus study', 'brand')}<h1>{escape(plan.title)}</h1>"
        f"{paragraph(facts, 'facts')}{paragraph(METHOD, 'aside')}</header>",
        _accuracy(plan, tasks["naming"]) if "naming" in tasks else "",
        _confusions(plan, tasks["naming"]) if "naming" in tasks else "",
        _thresholds(plan.displacement, tasks["displacement"])
        if plan.displacement and "displacement" in tasks
        else "",
        _ratings(tasks["rating"]) if "rating" in tasks else "",
    ]
    write_page(path, f"{plan.title} · cardiobus study", body)


def _grouped(rows: Iterable[ResultRow], key: Callable[[ResultRow], K]) -> dict[K, list[ResultRow]]:
    groups: dict[K, list[ResultRow]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _by_block(rows: Rows) -> dict[str, list[ResultRow]]:
    return dict(sorted(_grouped(rows, lambda row: CONDITIONS[row.condition].format(row.design)).items()))


def _by_participant(rows: Iterable[ResultRow]) -> list[list[ResultRow]]:
    return list(_grouped(rows, lambda row: row.participant).values())


def _percent_right(rows: Rows) -> Estimate:
    return percent_of([[bool(row.correct) for row in each] for each in _by_participant(rows)])


def _percent_answering(rows: Rows, answer: str) -> Estimate | None:
    return (
        percent_of([[row.answer == answer for row in each] for each in _by_participant(rows)])
        if rows
        else None
    )


def _words(estimate: Estimate | None, decimals: int = 0) -> str:
    if estimate is None:
        return UNKNOWN
    value, low, high = (number(each, decimals) for each in estimate)
    return value if math.isnan(estimate.low) else f"{value} ({low}–{high})"


def _accuracy(plan: StudyPlan, rows: Rows) -> str:
    blocks, chance = _by_block(rows), 100 / len(plan.labels)
    right = {name: _percent_right(each) for name, each in blocks.items()}
    lines = [
        [
            name,
            _words(right[name]),
            len(_by_participant(each)),
            len(each),
            number(median(row.response_ms for row in each)),
        ]
        for name, each in blocks.items()
    ]
    return section(
        "Naming the rhythm",
        table(["", "Right (%)", "Participants", "Trials", "Median response (ms)"], lines, STACKED),
        figure(_intervals(right, (0, 100), "right (%)", chance), f"The red line is chance, {chance:.0f} %."),
    )


def _confusions(plan: StudyPlan, rows: Rows) -> str:
    labels, tables = [spreadsheet_safe(label) for label in plan.labels], []
    for name, each in _by_block(rows).items():
        by_truth = _grouped(each, lambda row: row.truth)
        lines = [
            [truth, *(_words(_percent_answering(by_truth.get(truth, []), answer)) for answer in labels)]
            for truth in labels
        ]
        tables.append(f"<h3>{escape(name)}</h3>{table(['It was', *labels], lines, STACKED)}")
    return section(
        "Confusions", paragraph("The percentage of each row that got each answer.", "aside"), *tables
    )


def _thresholds(task: DisplacementTask, rows: Rows) -> str:
    estimates, lines = {}, []
    for name, each in _by_block(rows).items():
        finished = [run for run in _by_participant(each) if len(run) == task.trials]
        staircases = [Staircase(task.bpm, (bool(row.correct) for row in run)) for run in finished]
        if found := [staircase.threshold_ms for staircase in staircases if staircase.threshold_ms]:
            estimates[name] = geometric_mean_of(found)
        values = ", ".join(
            f"{run[0].participant} {number(staircase.threshold_ms, 1)}"
            for run, staircase in zip(finished, staircases, strict=True)
        )
        lines.append([name, _words(estimates.get(name), 1), f"{len(found)} of {len(finished)}", values])
    top = 2 * max((each.value for each in estimates.values()), default=1)
    return section(
        "Just noticeable displacement",
        table(["", "Threshold (ms)", "Settled", "Each participant (ms)"], lines, STACKED),
        figure(
            _intervals(estimates, (0, top), "threshold (ms)", decimals=1),
            f"The geometric mean of the finished staircases that settled, at {task.bpm:g} bpm.",
        ),
    )


def _ratings(rows: Rows) -> str:
    parts, questions = [], _grouped(rows, lambda row: row.question)
    for key, text in RATING_QUESTIONS.items():
        blocks = _by_block(questions.get(key, []))
        means = {name: mean_of([int(row.answer) for row in each], 1, 7) for name, each in blocks.items()}
        parts.append(figure(_intervals(means, (1, 7), "1: not at all, 7: very much", decimals=1), title=text))
    return section("Ratings", *parts)


def _intervals(
    estimates: Mapping[str, Estimate],
    span: tuple[float, float],
    axis: str,
    mark: float | None = None,
    decimals: int = 0,
) -> str:
    """A dot and a bar for each estimate, under its name, so that the chart fits a phone."""
    if not estimates:
        return ""
    count = len(estimates)
    plot = Plot(span, (0.7 - count, 0.7), 380, 46 + 44 * count, axis, (12, 4, 12, 42))
    plot.x_axis(axis)
    if mark is not None:
        plot.box(mark, mark, *plot.y, "red", opacity=1)
    for row, (name, estimate) in enumerate(estimates.items()):
        baseline = float(plot.down(-row)) - 11
        plot.write(plot.left + 4, baseline, name[-LONGEST_NAME:], "trace", "start")
        plot.write(plot.right - 4, baseline, _words(estimate, decimals), anchor="end")
        if not math.isnan(estimate.low):
            plot.line([estimate.low, estimate.high], [-row, -row], "blue")
        plot.dots([estimate.value], [-row], "blue", 9)
    return f'<div class="narrow">{plot.svg()}</div>'
