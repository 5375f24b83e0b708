"""A study under way: each participant's next trial, what may be shown of it, and the answers."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import CardiobusError
from .excerpts import excerpts_by_label
from .plan import StudyPlan
from .results import SCALE, ResultFile, ResultRow
from .schedule import PLACES, Trial, trials_of
from .staircase import Staircase
from .stimuli import PAUSE_S, TRACE_RATE, TRACE_STEPS, Part, Stimuli
from .trains import BeatTrain

RATING_QUESTIONS = {
    "pleasant": "How pleasant is this sound?",
    "long_listening": "How well would it suit long listening, as during an operation?",
    "emergency": "How well would it suit daily use in an emergency room or an ambulance?",
    "patients_at_ease": "How sure are you that it would not annoy or frighten patients?",
    "informative": "How well does it tell a healthy rhythm from a disturbed one?",
}
"""The five that Aldana Blanco, Grautoff and Hermann asked of CardioSounds, in our words."""


class Question(NamedTuple):
    key: str
    text: str
    options: Sequence[str]


def participant_code(number: int) -> str:
    return f"P{number:03}"


class Study:
    """Participants are numbered from 1. `folder` holds the plan's files, and `out` gets the results."""

    def __init__(self, plan: StudyPlan, folder: Path, out: Path, keeps_results: bool = True) -> None:
        self.plan, self._fingerprint, self.keeps_results = plan, plan.fingerprint, keeps_results
        self._trials = lru_cache(maxsize=256)(partial(trials_of, plan, excerpts_by_label(plan, folder)))
        self._stimuli = Stimuli(plan, folder)
        out.mkdir(parents=True, exist_ok=True)
        self.results = ResultFile(out / "results.csv", self._fingerprint)
        if any(row.trial > len(self._trials(1)) for row in self.results.rows):
            self.results.close()
            raise CardiobusError(f"{out} has more trials than the plan. Restore it, or give another --out.")
        self._presentations = Counter[tuple[int, int]]()

    def state(self, participant: int) -> dict[str, Any]:
        """All that the page is told before an answer. It is the same whatever the right answer is."""
        trials, done = self._trials(participant), self._done(participant)
        state: dict[str, Any] = {
            "participant": participant_code(participant),
            "done": done,
            "of": len(trials),
        }
        if done == len(trials):
            return state | {"trial": None, "score": self._score(participant)}
        trial, parts = trials[done], self._parts(participant, done)
        before = trials[done - 1] if done else None
        captions = {"naming": [""], "displacement": PLACES, "rating": self.plan.labels[: len(parts)]}
        return state | {
            "trial": {
                "number": done + 1,
                "task": trial.block.task,
                "condition": trial.block.condition,
                "practice": trial.practice,
                "tells_answer": self._tells_answer(trial),
                "begins_block": not before
                or (before.block, before.practice) != (trial.block, trial.practice),
                "captions": captions[trial.block.task],
                "part_s": round(self._stimuli.span(parts[0]).heard_s, 6),
                "pause_s": PAUSE_S,
                "questions": [{"text": q.text, "options": q.options} for q in self._questions(trial)],
            }
        }

    def sound(self, participant: int, number: int) -> bytes:
        block = self._current(participant, number).block
        if block.condition == "trace":
            raise CardiobusError("This trial has no sound.")
        self._presentations[participant, number] += 1
        return self._stimuli.sound(self._parts(participant, number - 1), block.design)

    def trace(self, participant: int, number: int) -> dict[str, Any]:
        block = self._current(participant, number).block
        if block.condition == "sound":
            raise CardiobusError("This trial has no trace.")
        self._presentations[participant, number] += block.condition == "trace"
        return self._trace(self._parts(participant, number - 1))

    def answer(
        self, participant: int, number: int, answers: Sequence[str], response_ms: int
    ) -> dict[str, Any]:
        """Store the answers to a trial's questions. The truth is returned only where the plan tells it."""
        trial = self._current(participant, number)
        questions = self._questions(trial)
        pairs = list(zip(questions, answers, strict=False))
        if len(answers) != len(questions) or any(answer not in each.options for each, answer in pairs):
            raise CardiobusError("Give one of its options for each question.")
        row = partial(
            ResultRow,
            plan=self._fingerprint,
            participant=participant_code(participant),
            trial=number,
            practice=1 if trial.practice else 0,
            truth=trial.truth,
            correct=int(answers[0] == trial.truth) if trial.truth else None,
            response_ms=response_ms,
            presentations=self._presentations[participant, number],
            answered_at=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
            **trial.block._asdict(),
            **self._stimulus_columns(participant, number - 1),
        )
        self.results.add([row(question=each.key, answer=answer) for each, answer in pairs])
        return self._feedback(trial)

    def is_finished(self, participant: int) -> bool:
        return self._done(participant) == len(self._trials(participant))

    def _rows(self, participant: int) -> list[ResultRow]:
        code = participant_code(participant)
        return [row for row in self.results.rows if row.participant == code]

    def _done(self, participant: int) -> int:
        return max((row.trial for row in self._rows(participant)), default=0)

    def _current(self, participant: int, number: int) -> Trial:
        if self.is_finished(participant) or number != self._done(participant) + 1:
            raise CardiobusError("That is not your next trial. Reload the page.")
        return self._trials(participant)[number - 1]

    def _parts(self, participant: int, index: int) -> Sequence[Part]:
        trial = self._trials(participant)[index]
        if trial.excerpts:
            return trial.excerpts
        displaced = BeatTrain(trial.beat, self._displacement_ms(participant, index))
        return [displaced if place == trial.truth else BeatTrain() for place in PLACES]

    def _displacement_ms(self, participant: int, index: int) -> float:
        assert self.plan.displacement
        trials = self._trials(participant)
        earlier = [
            row for row in self._rows(participant) if trials[row.trial - 1].block == trials[index].block
        ]
        staircase = Staircase(self.plan.displacement.bpm, (bool(row.correct) for row in earlier))
        return round(trials[index].direction * staircase.level_ms, 2)

    def _stimulus_columns(self, participant: int, index: int) -> dict[str, Any]:
        trial = self._trials(participant)[index]
        if trial.block.task == "displacement":
            return {
                "displacement_ms": self._displacement_ms(participant, index),
                "displaced_beat": trial.beat + 1,
            }
        if trial.block.task == "naming":
            return {"record": trial.excerpts[0].name, "start_s": round(trial.excerpts[0].start, 3)}
        return {}

    def _questions(self, trial: Trial) -> list[Question]:
        if trial.block.task == "naming":
            return [Question("rhythm", "Which rhythm was it?", self.plan.labels)]
        if trial.block.task == "displacement":
            return [Question("train", "Which had a beat out of time?", PLACES)]
        return [Question(key, text, SCALE) for key, text in RATING_QUESTIONS.items()]

    def _trace(self, parts: Sequence[Part]) -> dict[str, Any]:
        return {
            "rate": TRACE_RATE,
            "top": TRACE_STEPS,
            "parts": [self._stimuli.trace(part) for part in parts],
        }

    @property
    def _is_training(self) -> bool:
        return bool(self.plan.naming and self.plan.naming.feedback)

    def _tells_answer(self, trial: Trial) -> bool:
        return trial.block.task == "naming" and (trial.practice or self._is_training)

    def _feedback(self, trial: Trial) -> dict[str, Any]:
        """A training also shows the ECG, where there is one. Practice keeps to its condition."""
        if not self._tells_answer(trial):
            return {}
        shows_ecg = self._is_training and trial.excerpts[0].open().signal.columns("ecg")
        return {"truth": trial.truth, "trace": self._trace(trial.excerpts) if shows_ecg else None}

    def _score(self, participant: int) -> dict[str, int] | None:
        named = [row for row in self._rows(participant) if row.task == "naming" and not row.practice]
        return (
            {"right": sum(bool(row.correct) for row in named), "of": len(named)}
            if self._is_training
            else None
        )
