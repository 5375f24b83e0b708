"""A feed on a thread, and a BITalino emulator whose line can be made to fail."""

import itertools
import threading
from contextlib import contextmanager

import numpy as np

from cardiobus.devices import catalog
from cardiobus.devices.bitalino.emulator import EmulatedBitalino, InterpolatedSignal, serve
from cardiobus.devices.feed import Feed
from cardiobus.runtime import plugins
from support import wait_for


def device(word):
    scheme, address, options = catalog.parse(word)
    return catalog.build(plugins.load("source", scheme, catalog.SCHEMES), address, options)


class Listener:
    """Collects what a feed yields while the `with` block runs."""

    def __init__(self, source, resume=None, **where):
        self.reports, self.chunks, self.signal, self.error = [], [], resume, None
        self.feed = Feed(device(source) if isinstance(source, str) else source, self.reports.append)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, kwargs=where)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    def _run(self, **where):
        try:
            if self.signal:
                self.feed.resume(self.signal)
            else:
                self.signal = self.feed.connect(self._stop)
            for chunk in self.feed.chunks(self._stop, **where) if self.signal else ():
                self.chunks.append(chunk)
        except Exception as error:
            self.error = error

    @property
    def samples(self):
        return np.concatenate([c.samples for c in list(self.chunks)]) if self.chunks else np.empty((0, 1))

    def events(self, kind):
        return [event for chunk in list(self.chunks) for event in chunk.events if event.type == kind]

    def until(self, condition, what):
        wait_for(lambda: self.error or condition(), what)
        assert not self.error, self.error

    def until_told(self, text):
        self.until(lambda: any(text in report for report in self.reports), repr(text))

    def until_good(self, rows):
        """Until so many more rows have come that are not lost."""
        start = len(self.samples)
        self.until(lambda: np.isfinite(self.samples[start:, 0]).sum() >= rows, f"{rows} good rows")

    def until_lost(self, rows=1):
        start = len(self.samples)
        self.until(lambda: np.isnan(self.samples[start:, 0]).sum() >= rows, f"{rows} lost rows")


def runs(samples):
    """The stretches between gaps, as (index of the first row, rows)."""
    edges = np.flatnonzero(np.diff(np.isfinite(samples[:, 0]), prepend=False, append=False))
    return [(int(start), samples[start:stop]) for start, stop in edges.reshape(-1, 2)]


class FaultyLine:
    """A port whose bytes first pass through `fault`, if one is set."""

    def __init__(self, port):
        self.port, self.fault, self.board = port, None, None

    def __getattr__(self, name):
        return getattr(self.port, name)

    def send(self, data):
        self.port.send(self.fault(data) if self.fault and data else data)


@contextmanager
def emulator(port, samples, rate=1000):
    line, stop = FaultyLine(port), threading.Event()
    line.board = EmulatedBitalino(InterpolatedSignal(itertools.repeat(samples), rate))
    thread = threading.Thread(target=serve, args=(line.board, line, stop))
    thread.start()
    try:
        yield line
    finally:
        stop.set()
        thread.join()
        line.port.close()
