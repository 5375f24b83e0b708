"""Does a study measure what it should? Scripted listeners with known abilities take one in Chromium."""

import re
from pathlib import Path
from random import Random
from statistics import fmean
from tempfile import TemporaryDirectory

import pandas

from support.browser import chromium
from support.studies import RHYTHMS, scripted, served_study, take_part

LISTENERS = 6


def study(browser, plan, thresholds):
    """The table and the page's text, after a listener with each threshold."""
    random = Random(0)
    with TemporaryDirectory() as folder:
        (path := Path(folder, "s.toml")).write_text(f'designs = ["beep"]\n{plan}')
        with served_study(path, "--out", folder) as link:
            for threshold in thresholds:
                with scripted(browser, link) as page:
                    take_part(page, threshold, random.randrange(1, 2**30))
        return pandas.read_csv(Path(folder, "results.csv")), Path(folder, "results.html").read_text()


def main():
    with chromium() as browser:
        for threshold in (10, 40):
            _, page = study(browser, "[displacement]", [threshold] * LISTENERS)
            found = [float(each) for each in re.findall(r"P\d+ ([\d.]+)", page)]
            print(f"Threshold {threshold} ms: {fmean(found):.1f} ms on average, of {found}")
        plan = f'conditions = ["sound", "trace", "both"]\n[naming]\npractice = 0\n{RHYTHMS}'
        for name, thresholds in (("Perfect", [0]), ("Guessing", [None] * LISTENERS)):
            table, _ = study(browser, plan, thresholds)
            print(f"{name}, among three rhythms: {table.correct.sum()} of {len(table)} right")


if __name__ == "__main__":
    main()
