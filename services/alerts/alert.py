"""One episode, for one recipient."""

from typing import Literal

from msgspec import Struct

from ...heart.rhythm import CRITICAL


class Alert(Struct, kw_only=True):
    """An alert and its state of delivery.

    `t` and `until` are seconds of the signal; `began`, `raised` and `settled` are Unix times.

    `began` is None for a file or the simulator. `strip` is the legend of the ECG strip, if it has one.
    An alert ends up `sent`, or `mentioned` in another's message. A `dropped` one waits for its mention.
    """

    recipient: str
    stream: str
    subject: str
    label: str
    t: float
    until: float
    over: bool = False
    evidence: str = ""
    began: float | None = None
    raised: float
    strip: str | None = None
    state: Literal["waiting", "dropped", "sent", "mentioned"] = "waiting"
    settled: float = 0.0

    @property
    def key(self) -> tuple[str, str, str, float]:
        """Its identity, which is the same in every replay, since the stages are deterministic."""
        return self.recipient, self.stream, self.label, self.t

    @property
    def group(self) -> tuple[str, str]:
        """Its subject and label. Alerts in one group are repeats of each other."""
        return self.subject, self.label

    @property
    def critical(self) -> bool:
        return self.label in CRITICAL

    @property
    def rank(self) -> int:
        """Its priority: the lowest goes first."""
        return CRITICAL.index(self.label) if self.critical else len(CRITICAL)
