"""A stage of your own, with its own topic and events. Put it beside a config that says:

[stages.tempo]
algorithm = "tempo_stage:Tempo"
"""

from collections import deque


class Tempo:
    """After each beat, the rate over the last few intervals and whether it is rising."""

    reads = ["beats"]
    events = ["tempo"]
    settings = {"intervals": 8}

    def __init__(self, signal, settings):
        self.intervals = deque(maxlen=settings["intervals"])
        self.bpm = 0.0

    def step(self, step):
        for beat in step.events:
            if beat.type == "beat" and beat.rr:
                self.intervals.append(beat.rr)
                before, self.bpm = self.bpm, 60 * len(self.intervals) / sum(self.intervals)
                values = {"bpm": self.bpm, "rising": self.bpm > before}
                yield {"type": "tempo", "t": beat.t, "decided": beat.decided, **values}
