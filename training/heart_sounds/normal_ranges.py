"""Fit the two ellipses of `hht` to normal recordings, and print its cross-validated figures."""

import numpy as np
from sklearn.covariance import MinCovDet

from cardiobus.heart.auscultation import ellipses
from cardiobus.heart.auscultation.hht import HhtAnalyser
from cardiobus.heart.ml import weights

from ..common import options
from . import evaluation, recordings

HELD = 0.8  # the share of normal cycles within each ellipse
FROM_EACH = 12  # cycles, so that no long recording rules the fit


def fit(known):
    """Robustly, since many cycles are wrongly cut."""
    normal = np.vstack([result.timings[:FROM_EACH] for result in known if not result.recording.abnormal])
    centres, axes = [], []
    for points in np.hsplit(normal.astype(float), 2):
        cloud = MinCovDet(support_fraction=HELD, random_state=0).fit(points)
        centres.append(cloud.location_)
        axes.append(np.linalg.cholesky(cloud.covariance_ * np.quantile(cloud.mahalanobis(points), HELD)))
    return {"centres": np.array(centres), "axes": np.array(axes)}


def main():
    given = options.parser(__doc__).parse_args()
    everything = [evaluation.segment(HhtAnalyser, recording) for recording in recordings.load(given.data)]
    verdicts, usable = {}, [result for result in everything if result.enough]
    for fold in range(recordings.FOLDS):
        known = [result for result in usable if result.recording.fold != fold]
        weights.save(options.model_folder(given, fold), "sound_ellipses_hht", fit(known))
        with weights.using(options.model_folder(given, fold)):
            held_out = [result for result in usable if result.recording.fold == fold]
            verdicts |= {result.recording.name: ellipses.assess(result.timings).label for result in held_out}
    evaluation.print_sounds(everything)
    evaluation.print_verdicts(everything, verdicts)
    if not given.cross_validate:
        weights.save(weights.SHIPPED, "sound_ellipses_hht", fit(usable))


if __name__ == "__main__":
    main()
