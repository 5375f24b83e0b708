"""The default method: a network scores the states, and a hidden semi-Markov model decodes them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..signal import Samples
from . import classifier, features, network, semi_markov, spectrogram
from .analyser import Assessment, SoundAnalyser
from .cycles import Cycle, SoundSpan
from .hum import hum_lines, without_hum
from .network import NO_HEART, S1, S2
from .spectrogram import BANDS, FRAME_RATE, STRIDE, WIDTH

_WINDOW = 8 * FRAME_RATE
_LEAST = 3 * FRAME_RATE // 2  # frames that must have arrived whole
_LONGEST_SILENCE = 6 * FRAME_RATE // 5
_SHORTEST_RUN = 2 * FRAME_RATE
_S1_AFTER_R_S = (-0.03, 0.16)
_R_REACH_S = 0.6  # how far from its beats an ECG is trusted to have missed none
_FOR, _AGAINST = 1.0, -8.0  # the latter outweighs the surest frame of the network
_SOUND_BANDS = slice(1, 8)  # the bands from 23 to 210 Hz


class MarkovAnalyser(SoundAnalyser):
    RATE = spectrogram.RATE

    def __init__(self, rate: float, start: int = 0) -> None:
        super().__init__(rate, start)
        self.sound: Samples = np.empty(0, np.float32)
        self.frames: Samples = np.empty((0, BANDS), np.float32)
        self.first = 0
        self.hum: list[int] = []

    def add_second(self, sound: Samples) -> None:
        if len(sound) == self.RATE:
            self.hum = hum_lines(sound)
        sound = without_hum(sound, self.RATE, self.hum)
        lead_in = self.sound if len(self.sound) else np.repeat(sound[:1], WIDTH // 2)
        sound = np.concatenate((lead_in, sound))
        fresh = spectrogram.log_power(sound)
        self.sound = sound[len(fresh) * STRIDE :]
        self.first += max(0, len(self.frames) + len(fresh) - _WINDOW)
        self.frames = np.vstack((self.frames, fresh))[-_WINDOW:]

    def segment(self, r_peaks: Sequence[float]) -> list[SoundSpan]:
        present = _present(self.frames)
        if present.sum() < _LEAST:
            return []
        frames = self.frames
        if not present.all():
            frames = np.where(present[:, None], frames, np.median(frames[present], axis=0))
        logs = network.log_probabilities(frames)
        evidence = semi_markov.evidence(logs)
        evidence[~present] = semi_markov.NO_EVIDENCE
        times = (self.first + np.arange(len(frames))) / FRAME_RATE
        if r_peaks:
            evidence[:, S1] += _ecg_evidence(times, np.array(r_peaks))
        states = _without_short_runs(semi_markov.decode(evidence))
        power = (10.0 ** frames[:, _SOUND_BANDS].astype(np.float64)).sum(axis=1)
        edges = np.flatnonzero(np.diff(states, prepend=NO_HEART, append=NO_HEART)).tolist()
        return [
            _centred(times[a:b], power[a:b], _length(logs[:, states[a]], a, b), states[a] == S1)
            for a, b in zip(edges, edges[1:], strict=False)
            if states[a] in (S1, S2) and b - a > 1 and present[a:b].all()
        ]

    def describe(self, cycle: Cycle) -> Samples:
        return features.describe(self.frames, np.array(cycle) * FRAME_RATE - self.first)

    def assess(self, timings: Samples, descriptions: Samples) -> Assessment:
        return classifier.assess(timings, descriptions, self.rate)


def _present(frames: Samples) -> NDArray[np.bool_]:
    """The frames that are neither lost nor in a digital silence longer than a noise-gated diastole."""
    present = np.isfinite(frames[:, 0])
    for start, stop in _runs(frames[:, 1] < spectrogram.SILENCE + 1):
        present[start:stop] = stop - start < _LONGEST_SILENCE
    return np.asarray(present)


def _runs(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _ecg_evidence(times: NDArray[np.float64], r_peaks: NDArray[np.float64]) -> NDArray[np.float64]:
    """Log odds for S1 just after an R peak, and against it elsewhere. Zero where the ECG has no beats."""
    after = times[:, None] - r_peaks
    expected = ((after >= _S1_AFTER_R_S[0]) & (after <= _S1_AFTER_R_S[1])).any(axis=1)
    covered = (np.abs(after) < _R_REACH_S).any(axis=1)
    return np.where(expected, _FOR, _AGAINST * covered)


def _without_short_runs(states: NDArray[np.int64]) -> NDArray[np.int64]:
    """The states, less runs too short to be a heart rather than a knock or two."""
    for start, stop in _runs(states != NO_HEART):
        if stop - start < min(_SHORTEST_RUN, len(states)):
            states[start:stop] = NO_HEART
    return states


def _length(logs: Samples, start: int, stop: int) -> float:
    """A sound's length in seconds. The two frames at each edge count by their probability."""
    edges = np.exp(logs[[max(start - 1, 0), start, stop - 1, min(stop, len(logs) - 1)]])
    return max(2, stop - start - 2 + float(edges.sum())) / FRAME_RATE


def _centred(times: NDArray[np.float64], power: NDArray[np.float64], length: float, first: bool) -> SoundSpan:
    """A span around the centre of these frames' energy, which is the steadiest instant of a sound."""
    centre = float((times * power).sum() / power.sum())
    return SoundSpan(centre - length / 2, centre + length / 2, "S1" if first else "S2")
