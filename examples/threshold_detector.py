"""A beat detector of your own. From this folder:

PYTHONPATH=. cardiobus evaluate 119.hea --detector threshold_detector:ThresholdDetector
"""


class ThresholdDetector:
    """A beat is the steepest point of a stretch that is at least half as steep as the last beat."""

    def __init__(self, rate):
        self.wait, self.rest = round(0.08 * rate), round(0.25 * rate)
        self.fade = 0.5 ** (1 / (2 * rate))  # the threshold halves in two seconds
        self.index, self.previous, self.threshold = 0, 0.0, 0.0
        self.peak, self.steepest = -self.rest, 0.0

    def push(self, samples):
        """Takes the next filtered samples. Returns (index of the peak, index of the deciding sample)."""
        beats = []
        for sample in samples.tolist():
            slope, since = abs(sample - self.previous), self.index - self.peak
            if slope > max(self.threshold, self.steepest) and (self.steepest or since >= self.rest):
                self.peak, self.steepest = self.index, slope
            elif self.steepest and since >= self.wait:
                beats.append((self.peak, self.index))
                self.threshold, self.steepest = self.steepest / 2, 0.0
            self.index, self.previous, self.threshold = self.index + 1, sample, self.threshold * self.fade
        return beats
