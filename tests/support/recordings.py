"""A made-up take with a little of everything, and ways to put it on disk without running any stage."""

import numpy as np

from cardiobus.formats.recording import Header, Writer
from cardiobus.formats.recording.folder import file_name
from cardiobus.heart import events as e
from cardiobus.heart.signal import Channel, Signal

NASTY = "<b>=1+1'; ../x"
STARTED = 1_700_000_000.0
RATE = 250
SIGNAL = Signal(RATE, (Channel("II"), Channel("breath", "other", "V")))
RR = 0.8
LOST = (20.0, 22.0)


def samples(start, stop):
    """A spike on every beat, a slow wave beside it, and nothing during LOST."""
    t = np.arange(start, stop) / RATE
    spikes = np.exp(-(((t % RR - RR / 2) / 0.02) ** 2)) + 0.05 * np.sin(t * 7)
    rows = np.round(np.column_stack([spikes, np.sin(t)]) * 200) / 200
    rows[(t >= LOST[0]) & (t < LOST[1])] = np.nan
    return rows.astype(np.float32)


def topics(seconds):
    """The events of each topic, in the order of their publication. Every tenth beat is ventricular."""
    times = [round((i + 0.5) * RR, 3) for i in range(int((seconds - 1) / RR))]
    times = [t for t in times if not LOST[0] <= t < LOST[1]]
    beats = [
        e.Beat(t=t, decided=t + 0.1, rr=RR if i and t - times[i - 1] < 2 * RR else None)
        for i, t in enumerate(times)
    ]
    quality = [
        e.Quality(t=s, end=s + 1.0, decided=s + 1 - 1 / RATE, usable=not LOST[0] <= s < LOST[1])
        for s in map(float, range(seconds))
    ]
    classes = [
        e.BeatClass(t=t, decided=t + 0.9, label="V" if i % 10 == 9 else "N") for i, t in enumerate(times)
    ]
    story = {"t": 5.0, "decided": 8.0, "label": "af", "confidence": 0.9, "evidence": NASTY}
    published = {
        "raw": [e.Marker(t=3.0, decided=3.0, text=NASTY)],
        "beats": [*beats, *quality, e.Gap(t=LOST[0], end=LOST[1], decided=LOST[1])],
        "rhythm": [*classes, e.Onset(**story), e.Episode(**story, end=15.0, closed=16.0)],
    }
    return {name: e.in_order(x for x in events if x.emitted < seconds) for name, events in published.items()}


def events(seconds):
    return e.in_order(event for published in topics(seconds).values() for event in published)


def header(**changes):
    return Header(**{"subject": NASTY, "stream": "s1", "signal": SIGNAL, "started": STARTED, **changes})


def play(writer, seconds, lags=None, flush_s=0.5):
    """Continue a take from the writer's cursors, as the recorder does. `lags` holds topics back."""
    published, cursors, size = topics(seconds), dict(writer.cursors), round(flush_s * RATE)
    lags = {name: (lags or {}).get(name, 0) for name in published}
    for start in range(writer.stop, (seconds + max(lags.values())) * RATE + size, size):
        writer.add_samples(start, samples(start, max(start, min(start + size, seconds * RATE))))
        for name, queue in published.items():
            at = cursors.get(name, 0)
            while at < len(queue) and queue[at].emitted + lags[name] < (start + size) / RATE:
                if queue[at].emitted >= writer.header.first / RATE:
                    writer.add_events([queue[at]])
                at += 1
            cursors[name] = at
        writer.flush(cursors)


def record(folder, seconds=30, seal=True, lags=None, flush_s=0.5, **changes):
    folder.mkdir(parents=True, exist_ok=True)
    writer = Writer.create(folder / file_name(header(**changes)), header(**changes))
    play(writer, seconds, lags, flush_s)
    writer.seal() if seal else writer.close()
    return writer.path
