"""A real record is corrected in real Chromium, and the change is found in all that comes of it."""

import io
import re
import zipfile

import numpy as np
import pandas
import pytest
import wfdb
from playwright.sync_api import expect

from cardiobus import read
from cardiobus.formats.library.correcting import beats_shaped_like
from cardiobus.offline.importing import import_file
from support import data, wait_for
from support.browser import DESKTOP, PHONE, chromium, fits, hear, inked, visit
from support.gateway import Served

SECONDS = 150


@pytest.fixture
def served(tmp_path):
    with Served(tmp_path) as served:
        yield served


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def imported(served, path, seconds, **options):
    """The beginning of a file, as a recording."""
    record, cut = read(path, **options), served.data.root / "cut.npy"
    np.save(cut, record.samples[: round(seconds * record.rate), 0])
    return import_file(served.data.recordings, cut, "ada", rate=record.rate, **options)


def test_corrections_by_keyboard_reach_table_report_and_export(served, browser):
    record = data("mitdb/119.hea")
    path, notes = (
        imported(served, record, SECONDS),
        wfdb.rdann(str(record.with_suffix("")), "atr", sampto=360 * SECONDS),
    )
    ventricular = [
        sample / 360 for sample, symbol in zip(notes.sample, notes.symbol, strict=True) if symbol == "V"
    ]
    assert beats_shaped_like(path, ventricular[3]) == pytest.approx(ventricular, abs=0.05)

    with visit(browser, f"{served.url}#/history/{path.stem}", DESKTOP) as page:
        readout, made = page.locator(".at-cursor"), page.get_by_role("region", name="Corrections")

        def keys(*pressed):
            for key in pressed:
                page.keyboard.press(key)

        def corrected(*pressed, to):
            keys(*pressed)
            expect(made.get_by_role("listitem").first).to_contain_text(to)

        wait_for(lambda: inked(page.locator(".strip"), "trace") > 0.5, "the trace")
        keys("e")
        expect(readout).to_contain_text("ventricular beat")
        corrected("Shift+F", to=f"{len(ventricular)} of one shape relabelled F")
        corrected("s", to="Beat relabelled S")
        corrected("k", "k", "Delete", to="Beat deleted")
        corrected("k", "m", ">", "m", to="Beat moved by 100 ms")
        corrected("u", to="Beat deleted")
        corrected("k", "k", ">", ">", ">", "a", to="Beat added")
        keys("k", "[", "k", "]")
        expect(page.locator(".strip")).to_have_attribute(
            "aria-label", re.compile(r"Calipers: \d+ ms · \d+ bpm")
        )
        keys("g", "g")
        expect(page.get_by_label("Gain")).to_have_value("0.2")
        corrected("End", "[", "k", "k", "k", "k", "]", "x", to="excluded")
        page.get_by_role("region", name="Episodes").get_by_role("button", name="Reject").first.click()
        expect(made).to_contain_text("Rejected: ")
        keys("h")
        hrv = page.get_by_role("region", name="HRV")
        expect(hrv).to_contain_text("were left out")
        shown = hrv.locator("div", has_text="RMSSD").locator("dd").inner_text()
        page.set_viewport_size(PHONE["viewport"])
        assert fits(page)

    def fetched(what):
        return served.request("GET", f"/api/recordings/{path.stem}/{what}").body

    beats = pandas.read_csv(io.BytesIO(fetched("export?format=beats")))
    counts = beats["class"].value_counts()
    assert "V" not in counts and counts["S"] == 1 and len(ventricular) - 4 <= counts["F"] < len(ventricular)
    row = pandas.read_csv(io.BytesIO(fetched("export?format=hrv"))).iloc[0]
    assert (row.corrections, f"{row.rmssd_ms:.1f} ms") == (6, shown)
    report = re.sub("<[^>]+>", " ", fetched("report").decode())
    assert "With 6 corrections" in report and re.search(r"Ventricular beats +0 ", report)
    zipfile.ZipFile(io.BytesIO(fetched("export?format=wfdb"))).extractall(served.data.root / "wfdb")
    marks = wfdb.rdann(str(served.data.root / "wfdb" / path.stem), "atr")
    exported = [
        (sample / 360, symbol)
        for sample, symbol in zip(marks.sample, marks.symbol, strict=True)
        if symbol in "NSVFQ"
    ]
    assert [symbol for _, symbol in exported] == beats["class"].tolist()
    assert [t for t, _ in exported] == pytest.approx(beats.time_s.tolist(), abs=0.002)


def test_the_review_of_heart_sounds_shows_their_verdict_and_plays_them(served, browser):
    path = imported(served, "sim:pcg,murmur", 20, kind="pcg")
    with visit(browser, f"{served.url}#/history/{path.stem}", DESKTOP) as page:
        verdict = served.get(f"/api/recordings/{path.stem}")["verdict"]["label"]
        expect(page.get_by_role("region", name="Heart sounds").locator(".chip")).to_have_text(verdict.title())
        expect(page.get_by_label("Sound", exact=True)).to_have_value("stethoscope")
        hear(page, page.get_by_role("button", name="Play"))


def test_many_alarms_take_little_of_a_phone_and_go_at_once(served, browser):
    for subject, label in (("ada", "brady"), ("bo", "noise"), ("cy", "af"), ("di", "pause"), ("ed", "tachy")):
        served.raise_alarm(subject, label)
    with visit(browser, served.url, PHONE) as page:
        alarms = page.get_by_role("list", name="Alarms").get_by_role("listitem")
        expect(alarms).to_have_text([re.compile("di: pause")])
        assert page.locator("#notices").bounding_box()["height"] < PHONE["viewport"]["height"] / 5
        page.get_by_role("button", name="4 more").click()
        expect(alarms.locator("strong")).to_have_text(
            [re.compile(f"^{who}") for who in ("di", "cy", "ed", "ada", "bo")]
        )
        page.get_by_role("button", name="Acknowledge all").click()
        expect(alarms).to_have_count(0)
