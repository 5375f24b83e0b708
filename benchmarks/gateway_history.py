"""A 24-hour recording in the page, in Chromium: the wall time from each action until its view is drawn.

The recording is indexed beforehand, as the gateway does while it is recorded or uploaded.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from history import VIEW_TARGET_S, record

from cardiobus.formats.library import Library
from support.browser import DESKTOP, chromium, visit
from support.gateway import Served

DRAWN = """() => new Promise((done) => {
  const drawn = () => document.querySelector('.strip[aria-busy="false"]');
  const look = () => (drawn() ? done() : requestAnimationFrame(look));
  requestAnimationFrame(look);
})"""


def actions(page):
    width, moment = page.get_by_label("Width of the view"), page.get_by_label("Go to time")
    yield "open the recording", page.locator(".recordings a").click
    yield "jump to an episode", page.locator(".moments button").nth(50).click
    yield "go to the end", lambda: page.get_by_role("slider").press("End")
    yield "go to 0:30:00", lambda: (moment.fill("0:30:00"), moment.press("Enter"))
    for label in width.locator("option").all_inner_texts():
        yield f"a width of {label}", lambda label=label: width.select_option(label=label)


def main(hours):
    with tempfile.TemporaryDirectory() as folder, Served(Path(folder)) as served:
        record(served.data.recordings / "day.mcap", hours)
        Library(served.data.recordings).refresh()
        with chromium() as browser, visit(browser, f"{served.url}#/history", DESKTOP) as page:
            page.locator(".recordings a").wait_for()
            times = []
            for what, act in actions(page):
                start = time.monotonic()
                act()
                page.evaluate(DRAWN)
                times.append(time.monotonic() - start)
                print(f"{what:24}{times[-1]:7.2f} s", flush=True)
    print(f"slowest of {hours:g} hours: {max(times):.2f} s (target {VIEW_TARGET_S:g} s)")
    return max(times) <= VIEW_TARGET_S


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    sys.exit(not main(parser.parse_args().hours))
