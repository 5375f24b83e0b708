"""Asystole, from every lead."""

from collections.abc import Sequence

from ..signal import Samples
from .condition_detector import TICK_S, ConditionDetector
from .deflection import Deflection, deflection
from .quiet_lead import QuietLead

AT_THE_END_S = 3.0
"""A recording that ends this long into a silence cannot show that the heart beat again."""


class AsystoleDetector(ConditionDetector):
    """One lead shows it, and no other shows beats. Each lead is judged by the size of its own beats."""

    def __init__(self, leads: int) -> None:
        super().__init__()
        self.leads = [QuietLead() for _ in range(leads)]
        self.is_too_small_for_vf = False

    def update(
        self,
        waves: Samples,
        numbers: Sequence[int],
        latest: Deflection,
        now: float,
        reason: str | None,
        last_beat: float,
        may_learn: bool,
    ) -> None:
        """`waves` has the leads with these `numbers`, the one followed first. `latest` is of that one."""
        followed = self.leads[numbers[0]]
        followed.update(waves[0], latest, now, reason, last_beat, may_learn)
        finding, self.pending_since = followed.finding, followed.pending_since
        self.is_too_small_for_vf, is_beating = followed.is_too_small_for_vf(latest), False
        for row in range(1, len(numbers)):
            lead, own = self.leads[numbers[row]], deflection(waves[row])
            lead.update(waves[row], own, now, None, last_beat, may_learn and not reason)
            self.is_too_small_for_vf &= lead.is_too_small_for_vf(own)
            is_beating |= lead.is_beating
            if now - last_beat > AT_THE_END_S or self.finding:
                finding = finding or (None if followed.is_beating else lead.finding)
        if is_beating:
            finding = None
        if self.finding and not finding:
            self.until = max(followed.until, now - TICK_S - 1)
        self.finding = finding and (self.finding or finding)

    def expect_the_end(self) -> None:
        for lead in self.leads:
            lead.wait_s = AT_THE_END_S
