"""Which state holds, of those in which single beats mean nothing: VF or VT, then asystole, then noise."""

from ..events import Quality
from .episodes import Finding
from .oscillation import DELAY_S
from .trace import Wave
from .watches import SENSOR_TROUBLE, TICK_S, Noise, Stillness, Ventricles, swing


class Conditions:
    """`until` is when the last `finding` ended, and `settled` the time before which none will be dated."""

    def __init__(self, start: float) -> None:
        self.finding: Finding | None = None
        self.until = self.settled = start
        self.quality: Quality | None = None
        self.last_beat = start
        self._ventricles, self._stillness, self._noise = Ventricles(), Stillness(), Noise()

    def look(self, wave: Wave, now: float) -> None:
        quality, ventricles, stillness, noise = self.quality, self._ventricles, self._stillness, self._noise
        reason = quality.reason if quality and not quality.usable else None
        trouble, latest = reason in SENSOR_TROUBLE, swing(wave)
        # A coarse fibrillation may saturate the amplifier, so clipping does not rule it out.
        ventricles.look(wave, latest, now, trouble and reason != "clipping")
        stillness.look(wave, latest, now, trouble, now - self.last_beat < 1 and not reason)
        suspects = min(ventricles.suspects, stillness.suspects)
        if grave := ventricles.finding or stillness.finding:
            self._noise, self.last_beat = Noise(), max(self.last_beat, now - 1)
        else:
            noise.look(quality, now, self.last_beat, excused=suspects < now)
        if self.finding:
            self.until = max(self.until, ventricles.until, stillness.until, noise.until)
        self.finding = grave or noise.finding
        self.settled = min(now - DELAY_S - TICK_S, suspects, noise.suspects)

    def is_quiet(self, wave: Wave, older: float, newer: float) -> bool:
        """Whether nothing like a beat lies between two ages, in seconds before the end of `wave`."""
        return self._stillness.is_quiet(swing(wave, older, newer))
