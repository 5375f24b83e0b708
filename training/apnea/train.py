"""Fit the default apnea method on the Apnea-ECG nights, or cross-validate it by subject.

python -m training.apnea.train [--cross-validate]
"""

import numpy as np
from sklearn.linear_model import LogisticRegression

from cardiobus.heart.apnea import learned
from cardiobus.heart.apnea.minutes import MinuteStream
from cardiobus.heart.apnea.monitor import ApneaMonitor
from cardiobus.heart.events import Beat, Episode
from cardiobus.heart.ml import weights

from ..common import options
from . import nights

RIDGE = 500
MUTED = 0.6


def examples(night):
    stream = MinuteStream(learned.LearnedApnea())
    pairs = zip(night.ends.tolist(), night.intervals.tolist(), strict=True)
    minutes = [minute for t, rr in pairs for minute in stream.push(t, rr)] + stream.finish()
    minutes = [minute for minute in minutes if minute.is_described and minute.start < 60 * len(night.apnea)]
    labels = night.apnea[[round(minute.start / 60) for minute in minutes]]
    return np.array([learned.inputs(minute.around) for minute in minutes]), labels


def muted(night):
    """The same night in a heart that answers less, as old and diabetic hearts do. There are few of those."""
    usual = np.median(night.intervals)
    return night._replace(intervals=usual * (night.intervals / usual) ** MUTED)


def fit(material):
    inputs, labels = map(np.concatenate, zip(*material, strict=True))
    mean, scale = inputs.mean(axis=0), inputs.std(axis=0)
    scores = np.clip((inputs - mean) / scale, -learned.FURTHEST_SD, learned.FURTHEST_SD)
    model = LogisticRegression(C=1 / RIDGE, solver="newton-cholesky").fit(scores, labels)
    return learned.ApneaWeights(mean, scale, model.coef_[0], model.intercept_[0])


def verdicts(night, method):
    """Each minute's, from the monitor that runs live."""
    monitor, said = ApneaMonitor(method), np.zeros(len(night.apnea), bool)
    pairs = zip(night.ends.tolist(), night.intervals.tolist(), strict=True)
    events = [event for t, rr in pairs for event in monitor.push(Beat(t=t, decided=t, rr=rr))]
    for event in events + monitor.finish(night.ends[-1]):
        if isinstance(event, Episode):
            said[round(event.t / 60) : round(event.end / 60)] = True
    return said


def report(title, all_nights, said):
    pairs = list(zip(all_nights, said, strict=True))
    miss = np.mean([60 * abs(night.apnea.mean() - minutes.mean()) for night, minutes in pairs])
    truth, said = np.concatenate([night.apnea for night in all_nights]), np.concatenate(said)
    print(
        f"{title}: accuracy {np.mean(truth == said):.1%}, sensitivity {said[truth].mean():.1%}, "
        f"specificity {1 - said[~truth].mean():.1%}, mean error {miss:.1f} apnea minutes per hour"
    )


def main():
    given = options.parser(__doc__).parse_args()
    all_nights = list(nights.load(given.data))
    material = [(night.subject, examples(night)) for night in [*all_nights, *map(muted, all_nights)]]
    if not given.cross_validate:
        weights.save(weights.SHIPPED, "apnea", fit([pair for _, pair in material])._asdict())
        for method in ("default", "hilbert"):
            report(f"{method}, as shipped", all_nights, [verdicts(night, method) for night in all_nights])
        return
    said, folder = [], given.work / "apnea"
    for night in all_nights:
        weights.save(folder, "apnea", fit([pair for who, pair in material if who != night.subject])._asdict())
        with weights.using(folder):
            said.append(verdicts(night, "default"))
    report("default, each subject left out", all_nights, said)


if __name__ == "__main__":
    main()
