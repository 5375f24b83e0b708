"""Synthetic rhythms: when the atria and ventricles fire, and the class of each beat."""

from typing import NamedTuple

import numpy as np

from ..common.noise import log_uniform

FOCI = ("first", "second")


class PlannedBeat(NamedTuple):
    """A beat `rr` after the one before. `p` and `qrs` name its waves; one without `qrs` is blocked."""

    rr: float
    label: str = "N"
    p: str | None = "sinus"
    qrs: str | None = "normal"
    pr_delay: float = 0.0


class SyntheticHeart:
    """One invented subject. Each rhythm is an endless generator of groups of planned beats."""

    def __init__(self, random):
        self.random = random
        self.pace = log_uniform(random, 0.5, 1.25)
        self.flutter_cycle = log_uniform(random, 0.17, 0.3)
        self._sway = log_uniform(random, 0.008, 0.17) * min(self.pace, 1) ** 2
        self._breath, self._phase, self._drift = random.uniform(3, 7), 0.0, 0.0

    def rr(self):
        """The next interval of the sinus node."""
        random = self.random
        self._phase += 2 * np.pi * self.pace / self._breath * random.uniform(0.6, 1.4)
        self._drift = 0.97 * self._drift + random.normal(0, 0.004 + self._sway / 8)
        return self.pace * np.exp(self._drift + self._sway * (np.sin(self._phase) + random.normal(0, 0.25)))

    def _spacing(self):
        """How many sinus beats follow an ectopic one: a fixed number, or by chance."""
        random = self.random
        fixed, chance = random.choice([0, 0, 1, 2, -1, -1, -1, -1]), log_uniform(random, 0.05, 0.6)
        while True:
            count = fixed if fixed >= 0 and random.random() < 0.93 else random.geometric(chance) - 1
            yield [PlannedBeat(self.rr()) for _ in range(count)]

    def sinus(self):
        while True:
            yield [PlannedBeat(self.rr())]

    def bundle_block(self):
        qrs = self.random.choice(["aberrant", "blocked"])
        while True:
            yield [PlannedBeat(self.rr(), qrs=qrs)]

    def broad_sinus(self):
        """Complexes as broad as a pacemaker's, so that only its spikes tell the two apart."""
        qrs = self.random.choice(["blocked", "first"])
        while True:
            yield [PlannedBeat(self.rr(), qrs=qrs, pr_delay=0.02)]

    def exertion(self):
        """A sinus node that speeds up and slows down again within some beats."""
        random = self.random
        while True:
            surge = np.hanning(random.integers(14, 60)) * random.uniform(0.15, 0.42) * min(self.pace, 1)
            yield [PlannedBeat(self.rr() * (1 - share)) for share in surge]

    def escapes(self):
        """The sinus node stalls, and the junction or a ventricle steps in."""
        random = self.random
        pace = max(self.pace * random.uniform(1.15, 1.7), 1.0)
        label, qrs = ("V", "second") if random.random() < 0.25 else ("N", "normal")
        for rest in self._spacing():
            late = [
                PlannedBeat(pace * random.lognormal(0, 0.03), label, None, qrs)
                for _ in range(random.geometric(0.4))
            ]
            yield [*late, PlannedBeat(self.rr()), *rest]

    def av_block(self):
        conducted = self.random.choice([1, 1, 3, 8, 20])
        while True:
            yield [*(PlannedBeat(self.rr()) for _ in range(conducted)), PlannedBeat(self.rr(), qrs=None)]

    def atrial_beats(self):
        random = self.random
        coupling, scatter = random.uniform(0.52, 0.82), log_uniform(random, 0.01, 0.1)
        aberrant, paired = random.choice([0, 0, 0, 0.3]), random.choice([0, 0, 0.3])
        for rest in self._spacing():
            early = [
                PlannedBeat(
                    max(self.rr() * min(coupling * random.lognormal(0, scatter), 0.86), 0.32),
                    "S",
                    "ectopic",
                    "aberrant" if random.random() < aberrant else "normal",
                )
                for _ in range(random.geometric(1 - paired))
            ]
            yield [*early, PlannedBeat(self.rr() * random.uniform(1.0, 1.25)), *rest]

    def atrial_runs(self):
        random = self.random
        pace = max(self.pace * random.uniform(0.45, 0.72), 0.3)
        stop, scatter = log_uniform(random, 0.02, 0.3), log_uniform(random, 0.01, 0.08)
        p = random.choice(["ectopic", "ectopic", None])
        while True:
            run = [
                PlannedBeat(pace * random.lognormal(0, scatter), "S", p)
                for _ in range(random.geometric(stop))
            ]
            rest = [PlannedBeat(self.rr()) for _ in range(random.integers(8, 40))]
            yield [*rest, *run, PlannedBeat(self.rr() * random.uniform(1.05, 1.5))]

    def sick_sinus(self):
        """A sinus node so slow that most beats come from runs of an atrial focus."""
        random = self.random
        slow, fast, stop = random.uniform(1.4, 2.3), random.uniform(0.5, 0.88), log_uniform(random, 0.08, 0.6)
        variation, scatter = random.uniform(0.06, 0.3), log_uniform(random, 0.015, 0.09)
        resume, p = random.uniform(0.5, 1), random.choice(["sinus", "sinus", None])
        while True:
            rest = [
                PlannedBeat(max(slow * random.lognormal(0, variation), 1.2), p=p)
                for _ in range(random.geometric(resume))
            ]
            run = [
                PlannedBeat(fast * random.lognormal(0, scatter), "S", "ectopic")
                for _ in range(random.geometric(stop))
            ]
            yield rest + run

    def ventricular_beats(self):
        random = self.random
        coupling, scatter = random.uniform(0.5, 0.88), log_uniform(random, 0.01, 0.12)
        second, paired, fused = (random.choice([0, 0, share]) for share in (0.4, 0.3, 0.2))
        interpolated = random.choice([0, 0.5, 1])
        for rest in self._spacing():
            rr, focus = self.rr(), "second" if random.random() < second else "first"
            early = max(rr * min(coupling * random.lognormal(0, scatter), 0.97), 0.3)
            if random.random() < fused:
                yield [PlannedBeat(0.96 * rr, "F", qrs="fused"), PlannedBeat(1.04 * rr), *rest]
            elif early > 0.85 * rr:
                yield [PlannedBeat(early, "V", "sinus", focus), PlannedBeat(2 * rr - early), *rest]
            elif rr - early > 0.42 and random.random() < interpolated:
                yield [
                    PlannedBeat(early, "V", None, focus),
                    PlannedBeat(1.06 * rr - early),
                    PlannedBeat(self.rr()),
                    *rest,
                ]
            else:
                planned = [PlannedBeat(early, "V", None, focus)] + [
                    PlannedBeat(max(early * random.uniform(0.7, 1.15), 0.3), "V", None, random.choice(FOCI))
                    for _ in range(random.geometric(1 - paired) - 1)
                ]
                pause = rr - sum(beat.rr for beat in planned) % rr
                yield [*planned, PlannedBeat(pause + rr if pause < 0.7 * rr else pause), *rest]

    def ventricular_runs(self):
        random = self.random
        pace, foci = random.uniform(0.32, 0.62), FOCI[: random.choice([1, 1, 2])]
        while True:
            length = 2 + random.geometric(0.08)
            run = [
                PlannedBeat(pace * random.lognormal(0, 0.025), "V", None, foci[k % len(foci)])
                for k in range(length)
            ]
            rest = [PlannedBeat(self.rr()) for _ in range(random.integers(8, 40))]
            yield [*rest, *run, PlannedBeat(self.rr() * random.uniform(1.0, 1.6))]

    def ventricular_tachycardia(self):
        pace, scatter = self.random.uniform(0.28, 0.55), log_uniform(self.random, 0.003, 0.03)
        while True:
            yield [PlannedBeat(pace * self.random.lognormal(0, scatter), "V", None, "first")]

    def aberrant_svt(self):
        qrs = self.random.choice(["normal", "aberrant", "blocked"])
        for (beat,) in self.svt():
            yield [beat._replace(qrs=qrs)]

    def fibrillation(self):
        random = self.random
        pace, spread = log_uniform(random, 0.42, 1.15), random.uniform(0.14, 0.3)
        shape, ventricular = random.uniform(2, 8), random.choice([0, 0, 0.03, 0.15])
        aberrant, rr = random.choice([0, 0, 0.5]), pace
        while True:
            if random.random() < ventricular:
                early = max(pace * random.uniform(0.55, 0.85), 0.33)
                yield [
                    PlannedBeat(early, "V", None, random.choice(FOCI)),
                    PlannedBeat(pace * random.uniform(1, 1.5), p=None),
                ]
            else:
                before, rr = rr, max(pace * (1 + spread * (random.gamma(shape) - shape) / shape**0.5), 0.28)
                # A short interval after a long one finds a bundle branch still refractory.
                ashman = rr < min(0.65 * before, 0.5) and random.random() < aberrant
                yield [PlannedBeat(rr, p=None, qrs="aberrant" if ashman else "normal")]

    def flutter(self):
        random = self.random
        ratios = [[2], [2], [2], [3], [4], [4], [2, 2, 2, 3], [2, 4], [2, 3, 4], [3, 4, 4, 5]][
            random.integers(10)
        ]
        spread, delay = self.flutter_cycle * random.uniform(0, 0.25) * (len(ratios) > 1), 0.0
        while True:
            # Where the ratio varies, so does the time that a wave takes to be conducted.
            before, delay = delay, spread * random.standard_normal()
            yield [PlannedBeat(max(self.flutter_cycle * random.choice(ratios) + delay - before, 0.3), p=None)]

    def first_degree_block(self):
        delay = self.random.uniform(0.07, 0.2) * min(self.pace / 0.8, 1) + 0.01
        while True:
            yield [PlannedBeat(self.rr(), pr_delay=delay)]

    def second_degree_block(self):
        """Mobitz II, or Wenckebach: the PR interval grows until a beat is dropped."""
        random = self.random
        conducted, growth = random.choice([1, 1, 2, 3, 4]), random.choice([0, random.uniform(0.06, 0.2)])
        delays = random.choice([0, 0.05]) + growth * np.sqrt(np.arange(conducted) / conducted)
        while True:
            beats = [
                PlannedBeat(self.rr() + step, pr_delay=delay)
                for delay, step in zip(delays, np.diff(delays, prepend=0), strict=True)
            ]
            yield [*beats, PlannedBeat(self.rr() - delays[-1], qrs=None)]

    def complete_block(self):
        """The escape rhythm alone. The P waves are added at their own pace."""
        pace, qrs = self.random.uniform(1.2, 2.2), self.random.choice(["normal", "first"])
        while True:
            yield [PlannedBeat(pace * self.random.lognormal(0, 0.008), p=None, qrs=qrs)]

    def svt(self):
        pace = self.random.uniform(0.26, 0.4)
        while True:
            yield [PlannedBeat(pace * self.random.lognormal(0, 0.006), p=None)]

    def paced(self):
        """A ventricular pacemaker at a fixed rate, or one that follows the P waves."""
        random = self.random
        pace, follows, ectopy = random.uniform(0.65, 1.1), random.random() < 0.25, random.choice([0, 0, 0.1])
        while True:
            if random.random() < ectopy:
                yield [
                    PlannedBeat(
                        pace * random.uniform(0.6, 0.9), "V", None, random.choice(["normal", "second"])
                    )
                ]
            yield [
                PlannedBeat(self.rr(), "Q", qrs="paced") if follows else PlannedBeat(pace, "Q", None, "paced")
            ]

    def one_rhythm(self, rhythm, name, seconds):
        planned, groups = [], rhythm()
        while sum(beat.rr for beat in planned) < seconds:
            planned += next(groups)
        return name, planned

    def segments(self, seconds):
        """The name of each rhythm, as PhysioNet would have it, and its planned beats."""
        random = self.random
        rhythms = (
            (self.sinus, "N", 2.5), (self.bundle_block, "N", 0.8), (self.av_block, "N", 0.8),
            (self.exertion, "N", 0.7), (self.escapes, "N", 0.5),
            (self.atrial_beats, "N", 3), (self.atrial_runs, "N", 1.3), (self.ventricular_beats, "N", 4),
            (self.ventricular_runs, "N", 1), (self.fibrillation, "AFIB", 2.5), (self.flutter, "AFL", 1.5),
        )  # fmt: skip
        if random.random() < 0.1:
            rhythms = ((self.sick_sinus, "N", 1),)
        weights = np.array([weight for *_, weight in rhythms]) * random.gamma(1, size=len(rhythms))
        while seconds > 0:
            rhythm, name, _ = rhythms[random.choice(len(rhythms), p=weights / weights.sum())]
            name, planned = self.one_rhythm(rhythm, name, log_uniform(random, 15, 100))
            seconds -= sum(beat.rr for beat in planned)
            yield name, planned
