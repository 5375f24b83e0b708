"""32 subjects at 1 kHz, with no page open and then with five: beat latency, and the gateway's own cost.

The pages are real ones in Chromium, on this machine. With `--sockets` they are WebSocket clients that read
all that a page does, one of them the sound too, as when the drawing happens on other devices.
"""

import argparse
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager

import psutil

from support import wait_for
from support.gateway import Client
from support.live import Instance
from support.load import lab_config, measure, pss_mb

PAGES, MOST_P99_MS = 5, 20


@contextmanager
def readers(client):
    done = threading.Event()

    def read(path):
        client.receive(path, lambda messages: messages.clear() or done.is_set())

    threads = [
        threading.Thread(target=read, args=[path]) for path in [*["/api/live"] * PAGES, "/api/live/sound"]
    ]
    for thread in threads:
        thread.start()
    yield
    done.set()
    for thread in threads:
        thread.join()


@contextmanager
def browsers(client):
    from support.browser import DESKTOP, chromium, visit

    with chromium() as browser, ExitStack() as pages:
        for _ in range(PAGES):
            pages.enter_context(visit(browser, client.url, DESKTOP, reduced_motion="no-preference"))
        yield


def report(run, seconds, what):
    gateway = psutil.Process(run.pid("gateway"))
    before = sum(gateway.cpu_times()[:2])
    load = measure(run, seconds)
    share = 100 * (sum(gateway.cpu_times()[:2]) - before) / seconds
    print(f"{what}: {load}; of that the gateway {share:.1f} %, {pss_mb([gateway]):.0f} MB", flush=True)
    return load


def main(options):
    config = lab_config(options.subjects)
    with tempfile.TemporaryDirectory() as folder, Instance(folder, config=config) as run:

        def pages():
            return run.ready()["gateway"]["info"]["pages"]

        run.played(10, f"source-{options.subjects}")
        report(run, options.seconds, "no page")
        with (readers if options.sockets else browsers)(Client.of(run)):
            wait_for(lambda: pages() == PAGES, "the pages")
            time.sleep(2)
            load = report(run, options.seconds, f"{PAGES} pages")
            still_open = pages()
        run.interrupt()
    print(f"{still_open} pages still open; the target is a p99 of {MOST_P99_MS} ms")
    return load.p99_ms <= MOST_P99_MS and still_open == PAGES


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=32)
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--sockets", action="store_true")
    sys.exit(not main(parser.parse_args()))
