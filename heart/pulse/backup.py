"""The pulse beside an ECG: its arrival time, and its beats for as long as the ECG gives none to trust."""

from collections import deque
from collections.abc import Iterable
from statistics import median

from ..events import Beat, Event, PulseArrival, PulseWave, Quality, in_order

LONGEST_INTERVAL_S = 2.5
USUAL_ARRIVAL_S = 0.3
"""Taken until one has been measured."""

_SOONEST_S, _LATEST_S, _TOLERANCE_S = 0.12, 1.0, 0.12
_IN_A_ROW = 2
"""So many waves without an R peak turn to the pulse, and so many with one turn back."""
_POOR_SCORE, _CLEAN_SCORE = 0.3, 0.8
_AGREEMENT_WAVES, _TRUSTED, _SLOWEST_RR_S = 32, 0.6, 1.7
_RECENT_S = 4.0
_SAME_BEAT_S = 0.3


class PulseBackup:
    """Passes an ECG's events on. A beat from the pulse is dated back by the usual arrival time.

    No interval reaches from one sensor's beat to the other's.
    """

    def __init__(self, last_beat: float) -> None:
        self._r_peaks: deque[Beat] = deque(maxlen=16)
        self._waves: deque[PulseWave] = deque(maxlen=_IN_A_ROW + 2)
        self._arrivals: deque[float] = deque(maxlen=15)
        self._is_unusable = self._is_poor = self._is_clean = self._follows_pulse = False
        self._agreement = 0.8
        self._paired = self._unpaired = 0
        self._last, self._delay = Beat(t=last_beat, decided=last_beat), USUAL_ARRIVAL_S

    def push(self, events: Iterable[Event]) -> list[Event]:
        """The ECG's events and the pulse's waves, in any order."""
        passed: list[Event] = []
        for event in in_order(events):
            if isinstance(event, PulseWave):
                passed += self._take_wave(event)
            elif isinstance(event, Beat):
                passed += self._take_r_peak(event)
            else:
                passed.append(event)
                if isinstance(event, Quality):
                    self._is_unusable, score = not event.usable, event.score or 0.0
                    self._is_poor, self._is_clean = score < _POOR_SCORE, score >= _CLEAN_SCORE
        return passed

    def _take_r_peak(self, beat: Beat) -> list[Event]:
        self._r_peaks.append(beat)
        if not self._follows_pulse:
            return self._publish(beat)
        wave = self._waves[-1]
        is_late = beat.decided - wave.decided > 1.5 * self._interval
        return self._back_to_ecg(beat.decided) if is_late or not (wave.steady or self._is_unusable) else []

    def _take_wave(self, wave: PulseWave) -> list[Event]:
        self._waves.append(wave)
        arrival = self._arrival(wave)
        self._paired, self._unpaired = (self._paired + 1, 0) if arrival else (0, self._unpaired + 1)
        now, ms = wave.decided, arrival and round(1000 * arrival, 1)
        is_steady = self._is_trusted(wave, bool(arrival)) and wave.steady
        told = PulseArrival(t=wave.t, decided=now, sensor=wave.sensor, steady=is_steady, arrival_ms=ms)
        is_silent = self._unpaired >= _IN_A_ROW and self._last.t < self._waves[-_IN_A_ROW].t
        has_failed = self._is_unusable or is_steady and (is_silent or self._is_poor and not arrival)
        is_back = self._paired >= _IN_A_ROW or self._agreement < _TRUSTED
        if self._follows_pulse and is_back and not (self._is_unusable or self._is_poor):
            return [told, *self._back_to_ecg(now)]
        self._follows_pulse |= has_failed and not arrival
        return [told, *self._from_pulse(now)] if self._follows_pulse else [told]

    def _is_trusted(self, wave: PulseWave, is_paired: bool) -> bool:
        """A tremor or a pump can look like a steady pulse, but does not keep step with a clean ECG."""
        peaks = self._r_peaks
        is_beating = len(peaks) > 2 and wave.t - peaks[-3].t < 3 * _SLOWEST_RR_S
        if self._is_clean and is_beating:
            self._agreement += (is_paired - self._agreement) / _AGREEMENT_WAVES
        return self._agreement >= _TRUSTED

    def _arrival(self, wave: PulseWave) -> float | None:
        """The time from the wave's R peak, if there is one where it usually is."""
        delays = [delay for beat in self._r_peaks if _SOONEST_S <= (delay := wave.t - beat.t) <= _LATEST_S]
        usual = self._usual_arrival
        nearest = min(delays, key=lambda delay: abs(delay - usual), default=None)
        if nearest is None:
            return None
        is_usual = abs(nearest - usual) <= _TOLERANCE_S
        if not (self._is_unusable or self._is_poor):
            self._arrivals.append(nearest if is_usual else delays[-1])
        return nearest if is_usual else None

    @property
    def _usual_arrival(self) -> float:
        return median(self._arrivals) if self._arrivals else USUAL_ARRIVAL_S

    @property
    def _interval(self) -> float:
        waves = self._waves
        return min(waves[-1].t - waves[-2].t if len(waves) > 1 else 1.0, LONGEST_INTERVAL_S)

    def _from_pulse(self, now: float) -> list[Event]:
        if not self._last.sensor:
            self._delay = self._usual_arrival
        beats: list[Event] = []
        for wave in self._waves:
            t, last = max(wave.t - self._delay, 0.0), self._last
            rr = t - last.t if t - last.t <= LONGEST_INTERVAL_S else None
            if t > now - _RECENT_S:
                beats += self._publish(Beat(t=t, decided=now, rr=rr, sensor=wave.sensor))
        return beats

    def _back_to_ecg(self, now: float) -> list[Event]:
        self._follows_pulse = False
        held = [
            Beat(t=b.t, decided=now, rr=b.rr, lead=b.lead) for b in self._r_peaks if b.t > now - _RECENT_S
        ]
        return [published for beat in held for published in self._publish(beat)]

    def _publish(self, beat: Beat) -> list[Event]:
        """Nothing, if the beat is out already, by either sensor."""
        is_seam = bool(beat.sensor) != bool(self._last.sensor)
        if beat.t - self._last.t <= (min(_SAME_BEAT_S, 0.6 * self._interval) if is_seam else 0):
            return []
        self._last = (
            Beat(t=beat.t, decided=beat.decided, lead=beat.lead, sensor=beat.sensor) if is_seam else beat
        )
        return [self._last]
