"""The contract of a stage, as a check."""

import numpy as np

from cardiobus.bus.state import freeze, thaw
from cardiobus.heart.events import in_order
from cardiobus.heart.signal import Chunk
from cardiobus.offline.pipeline import Pipeline


def events_of(signal, samples, given=(), **options):
    """All events of a signal, pushed in one piece. `given` are the source's own, such as intervals."""
    return list(Pipeline(signal, **options).run([Chunk(np.asarray(samples, np.float32), given)]))


def assert_keeps_the_contract(signal, samples, given=(), seed=0, **options):
    """Random blocks and checkpoints change nothing, and each event comes with its deciding sample."""
    samples = np.asarray(samples, np.float32)
    random, pipeline, events, start = np.random.default_rng(seed), Pipeline(signal, **options), [], 0
    while start < len(samples):
        longest = random.choice([3, signal.rate / 20, signal.rate, 5 * signal.rate])
        stop = min(start + int(random.integers(0, longest + 1)), len(samples))
        due = [event for event in given if start <= round(event.emitted * signal.rate) < stop]
        fresh = pipeline.push(Chunk(samples[start:stop], due))
        assert [e for e in fresh if not start <= round(e.emitted * signal.rate) < stop] == []
        events, start = events + fresh, stop
        if random.random() < 0.2:
            pipeline = thaw(freeze(pipeline), ["cardiobus"])
    events = in_order(events + pipeline.push(Chunk(samples[:0]), last=True))
    assert events == events_of(signal, samples, given, **options)
    return events
