"""A day-long recording, flushed as the recorder does: its size, and the time to open, seal and view it.

The peer is the stock mcap library, asked for the same ten seconds. Times are the processor's, with the
file in the page cache.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from mcap.reader import make_reader
from msgspec.structs import replace

from cardiobus.formats.export import export
from cardiobus.formats.library import Library
from cardiobus.formats.recording import Header, Recording, Writer
from cardiobus.formats.recording.stretch import Stretch
from cardiobus.formats.report import report_on
from cardiobus.heart.signal import Chunk
from cardiobus.heart.simulator.patient import LAP_S, Patient
from cardiobus.offline.pipeline import Pipeline
from cardiobus.runtime.wiring import topics_for
from cardiobus.services.recorder import FLUSH_S

TIMES = ("t", "decided", "end", "closed", "next")
VIEW_TARGET_S = 1.0


def record(path, hours):
    """The simulated patient's tour with its events, over and over."""
    patient = Patient(rate=250)
    rate, size = patient.signal.rate, round(FLUSH_S * patient.signal.rate)
    samples = patient.samples(0, round(LAP_S * rate))
    due = defaultdict(list)
    for event in Pipeline(patient.signal).run([Chunk(samples)]):
        due[round(event.emitted * rate) // size * size].append(event)
    writer = Writer.create(
        path, Header(subject="day", stream="0", signal=patient.signal, started=time.time())
    )
    for lap in range(round(hours * 3600 / LAP_S)):
        for start in range(0, len(samples), size):
            writer.add_samples(writer.stop, samples[start : start + size])
            writer.add_events(later(event, lap * LAP_S) for event in due[start])
            writer.flush(dict.fromkeys(topics_for(writer.header.signal), writer.stop // 5))
    writer.close()


def later(event, seconds):
    return replace(event, **{name: getattr(event, name) + seconds for name in TIMES if hasattr(event, name)})


def timed(what, work):
    start = time.process_time()
    work()
    seconds = time.process_time() - start
    print(f"{what:44}{seconds:8.3f} s", flush=True)
    return seconds


def stock_view(path, t):
    header = Recording(path).header
    with open(path, "rb") as file:
        start, end = header.nanoseconds(t), header.nanoseconds(t + 10)
        return list(make_reader(file).iter_messages(starting_at=start, ending_before=end))


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(folder, hours):
    path, seconds = folder / "recordings" / "day.mcap", hours * 3600
    library = Library(path.parent)
    timed(f"record {hours:g} hours at 250 Hz", lambda: record(path, hours))
    before = peak_mb()
    timed("reopen after a kill", lambda: Writer(path).close())
    timed("reopen and seal", lambda: Writer(path).seal())
    timed("index from nothing", library.refresh)
    views = {}
    for span in (10, 240, 600, 3600, seconds):
        start = max(0, (seconds - span) / 2)
        views[span] = timed(f"view of {span:g} s", lambda s=start, n=span: library.view("day", s, s + n))
    views["lists"] = timed("trend and episodes", lambda: (library.trend("day"), library.episodes("day")))
    timed("export the events", lambda: export(Stretch(path), "events", folder / "events.jsonl"))
    timed("report", lambda: report_on(Stretch(path), folder / "report.html"))
    print(f"peak memory grew by {peak_mb() - before:.0f} MB in all of that")
    for each in (path, library.index, folder / "report.html"):
        print(f"{each.name:44}{each.stat().st_size / 1e6:8.1f} MB")
    stock = timed("the same 10 s with the mcap library", lambda: stock_view(path, seconds / 2))
    print(f"a view of 10 s opens {stock / views[10]:.0f} times as fast")
    return max(views.values()) <= VIEW_TARGET_S


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--keep", type=Path, help="a new folder to leave the files in")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if measure(options.keep or Path(scratch), options.hours) else "a view took over a second")
