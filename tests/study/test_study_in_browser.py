"""Scripted listeners take whole studies in Chromium, from the real command."""

import re
from statistics import fmean

import pandas
import pytest
from playwright.sync_api import expect

from support import wait_for
from support.browser import PHONE, chromium, fits, hear, inked, visit
from support.studies import RHYTHMS, scripted, served_study, take_part


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def results(folder):
    page = re.sub("<[^>]+>", " ", (folder / "s-results/results.html").read_text())
    return pandas.read_csv(folder / "s-results/results.csv"), " ".join(page.split())


def test_a_perfect_listener_is_always_right_through_a_reload_and_a_guesser_scores_chance(browser, tmp_path):
    plan = 'conditions = ["sound", "trace", "both"]\ndesigns = ["beep"]\nexcerpt_s = 5\n'
    (tmp_path / "s.toml").write_text(f"{plan}[naming]\ntrials = 3\n[rating]\n{RHYTHMS}")
    with served_study(tmp_path / "s.toml") as link:
        with scripted(browser, link) as page:
            take_part(page, threshold_ms=0, most=5)
            expect(page.get_by_text("6 of 37")).to_be_visible()
            page.reload()
            expect(page.get_by_text("6 of 37")).to_be_visible()
            take_part(page, threshold_ms=0)
            expect(page.get_by_text("saved as P001")).to_be_visible()
        assert "beep with trace 100 (70–100)" in results(tmp_path)[1]
        with scripted(browser, link) as page:
            take_part(page, threshold_ms=None)
    table, text = results(tmp_path)
    named = table[(table.task == "naming") & (table.practice == 0)]
    perfect, guessed = (named[named.participant == code] for code in ("P001", "P002"))
    assert len(perfect) == len(guessed) == 27 and perfect.correct.all()
    assert 4 <= guessed.correct.sum() <= 14  # Chance is 9, and this holds 95 % of guessers.
    assert table[table.task == "rating"].answer.tolist() == list("12345") * 2
    assert (table.response_ms >= 0).all() and "Confusions" in text and "5.0 (5.0–5.0)" in text
    with browser.new_page(viewport={"width": 375, "height": 700}) as page:
        page.set_content((tmp_path / "s-results" / "results.html").read_text())
        assert page.locator("svg, td").evaluate_all(
            "all => all.every(e => e.getBoundingClientRect().right <= 375)"
        )


def test_a_known_threshold_is_measured_within_a_fifth(browser, tmp_path):
    (tmp_path / "s.toml").write_text('designs = ["beep"]\n[displacement]\ntrials = 30\nbpm = 120\n')
    with served_study(tmp_path / "s.toml") as link:
        for seed in (11111, 22222, 33333):
            with scripted(browser, link) as page:
                take_part(page, threshold_ms=24, seed=seed)
    measured = re.findall(r"P00\d ([\d.]+)", results(tmp_path)[1])
    assert len(measured) == 3 and fmean(map(float, measured)) == pytest.approx(24, rel=0.2)


def test_the_ear_training_plays_in_real_time_and_then_tells_and_shows_the_answer(browser):
    with served_study() as link, visit(browser, link, PHONE) as page:
        expect(page.get_by_text("Your answers are not kept.")).to_be_visible()
        page.get_by_role("button", name="Take part").click()
        expect(page.get_by_text("you can play it again")).to_be_visible()
        hear(page, page.get_by_role("button", name="Start"))
        expect(page.get_by_role("button", name="Sinus rhythm")).to_be_enabled()
        expect(page.get_by_role("img", name="ECG")).to_be_hidden()
        page.keyboard.press("1")
        expect(page.get_by_role("status")).to_have_text(re.compile("Right: Sinus rhythm|Wrong. It was [APV]"))
        wait_for(lambda: inked(page.get_by_role("img", name="ECG"), "trace") > 0.5, "the trace")
        assert fits(page)
        page.get_by_role("button", name="Next").click()
        expect(page.get_by_text("2 of 20")).to_be_visible()
