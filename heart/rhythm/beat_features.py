"""The features of each beat: its timing, its shape, and the atrial activity before it."""

from collections.abc import Sequence

from ..events import Beat
from ..signal import Samples
from .atrial_features import NO_WAVES, AtrialFeatures
from .intervals import IntervalFeatures
from .templates import TemplateFeatures


class BeatFeatures:
    """Each lead has its own templates."""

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

    def add(
        self, beat: Beat, after: float | None, leads: Samples | None, now: float, others: Sequence[int] = ()
    ) -> list[Samples]:
        """Take in the next beat, and give the features of its shape in its own lead and in the `others`."""
        self._intervals.add(beat.rr, after)
        shapes, atrial = [], NO_WAVES
        if leads is not None:
            for lead in (beat.lead, *others):
                if lead not in self._templates:
                    self._templates[lead] = TemplateFeatures()
                self._templates[lead].add(leads[lead], now - beat.t, after, self._intervals)
                shapes.append(self._templates[lead].shape)
            atrial = self._templates[beat.lead].atrial
        if beat.rr:
            self._atria.add(self._intervals.disorder, atrial)
        return shapes

    def forget_rhythm(self) -> None:
        """After a stretch without true beats. The templates stay: the heart is still the same."""
        self._intervals, self._atria = IntervalFeatures(), AtrialFeatures()
