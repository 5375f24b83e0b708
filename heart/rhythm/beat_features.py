"""The features of each beat: its timing, its shape, and the atrial activity before it."""

from ..events import Beat
from ..signal import Samples
from .atrial_features import NO_WAVES, AtrialFeatures
from .intervals import IntervalFeatures
from .templates import TemplateFeatures


class BeatFeatures:
    """Templates are kept by lead, since the detector may change leads."""

    def __init__(self) -> None:
        self._intervals = IntervalFeatures()
        self._templates: dict[int, TemplateFeatures] = {}
        self._atria = AtrialFeatures()

    @property
    def timing(self) -> Samples:
        return self._intervals.timing

    @property
    def atrial(self) -> Samples:
        return self._atria.features

    def add(self, beat: Beat, after: float | None, leads: Samples | None, now: float) -> Samples:
        """Take in the next beat, and give the features of its shape."""
        self._intervals.add(beat.rr, after)
        shape = atrial = NO_WAVES
        if leads is not None:
            if beat.lead not in self._templates:
                self._templates[beat.lead] = TemplateFeatures()
            templates = self._templates[beat.lead]
            templates.add(leads[beat.lead], now - beat.t, after, self._intervals)
            shape, atrial = templates.shape, templates.atrial
        if beat.rr:
            self._atria.add(self._intervals.disorder, atrial)
        return shape

    def forget_rhythm(self) -> None:
        """After a stretch without true beats. The templates stay: the heart is still the same."""
        self._intervals, self._atria = IntervalFeatures(), AtrialFeatures()
