"""History in real Chromium, by keyboard alone. It needs no service but the gateway."""

import re

from playwright.sync_api import expect

from support import wait_for
from support.browser import DESKTOP, PHONE, chromium, inked, visit
from support.gateway import Served
from support.recordings import NASTY, record

LUMINANCES = """(names) => names.map((name) => {
  document.body.style.color = `var(--${name})`;
  const parts = getComputedStyle(document.body).color.match(/\\d+/g).map((part) => part / 255);
  const [r, g, b] = parts.map((c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4));
  document.body.style.color = "";
  return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
})"""


def tab_to(page, target):
    expect(target).to_be_visible()
    for _ in range(60):
        if target.evaluate("(element) => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"the keyboard does not reach {target}")


def press(page, target, key="Enter"):
    tab_to(page, target)
    page.keyboard.press(key)


def worst_contrast(page):
    grounds = page.evaluate(LUMINANCES, ["page", "card", "well", "paper"])
    tones = ["accent", "good", "warn", "bad", "violet", "teal", "pink", "olive"]
    inks = page.evaluate(LUMINANCES, ["text", "soft", *tones])
    return min(max(ink / ground, ground / ink) for ink in inks for ground in grounds), grounds[0]


def test_history_names_the_sensors_of_a_subject_that_has_several(tmp_path):
    with Served(tmp_path) as served, chromium() as browser, visit(browser, served.url, DESKTOP) as page:
        for subject, sensor in (("ada", "chest"), ("ada", "hand"), ("bo", "polar")):
            record(served.data.recordings, 5, subject=subject, stream=sensor, sensor=sensor)
        page.get_by_role("link", name="History").click()
        expect(page.get_by_role("link", name="ada (chest)")).to_be_visible()
        expect(page.get_by_text("polar")).to_have_count(0)
        page.get_by_role("link", name="ada (hand)").click()
        expect(page.get_by_role("heading", name="ada (hand)")).to_be_visible()


def test_review_by_keyboard_in_light_and_dark(tmp_path):
    with Served(tmp_path) as served, chromium() as browser, visit(browser, served.url, DESKTOP) as page:
        recording = record(served.data.recordings, seconds=120)
        press(page, page.get_by_role("link", name="History"))
        press(page, page.get_by_role("link", name=NASTY))
        timeline, strip = page.get_by_role("slider"), page.locator(".strip")
        for key, position in (("End", "1:50"), ("PageUp", "1:40"), ("ArrowRight", "1:42"), ("-", "1:37")):
            press(page, timeline, key)
            expect(timeline).to_have_attribute("aria-valuetext", position)
        wait_for(lambda: inked(strip, "trace") > 0.5, "the trace")

        press(page, page.get_by_role("button", name=re.compile("0:05.*atrial fibrillation")))
        expect(page.get_by_label("Go to time")).to_have_value("0:05")
        tab_to(page, page.get_by_role("textbox", name="Note"))
        page.keyboard.type("starts here")
        press(page, page.get_by_role("button", name="Add note"))
        expect(page.locator(".notes li")).to_contain_text("At 0:05")

        press(page, page.get_by_role("button", name="Export"))
        press(page, page.get_by_label("Format"), "End")
        with page.expect_download() as download:
            press(page, page.get_by_role("button", name="Download"))
        assert download.value.path().read_bytes() == recording.read_bytes()

        light, light_ground = worst_contrast(page)
        press(page, page.get_by_role("button", name="Light or dark"))
        dark, dark_ground = worst_contrast(page)
        assert min(light, dark) >= 4.5 and dark_ground < 0.1 < 0.9 < light_ground
        wait_for(lambda: inked(strip, "trace") > 0.5, "the trace in its new colour")

        download.value.save_as(copy := tmp_path / recording.name)
        press(page, page.get_by_role("link", name="All recordings"))
        press(page, page.get_by_role("button", name="Upload"))
        page.get_by_label("File (for WFDB").set_input_files(copy)
        upload = page.get_by_role("dialog").get_by_role("button", name="Upload")
        press(page, upload)
        expect(page.get_by_role("alert")).to_contain_text("here already")
        assert served.request("DELETE", f"/api/recordings/{recording.stem}").status == 200
        press(page, upload)
        expect(page.get_by_role("heading", name=NASTY)).to_be_visible()

        page.set_viewport_size(PHONE["viewport"])
        assert page.locator(".viewer").evaluate("(card) => card.scrollWidth <= card.clientWidth")
