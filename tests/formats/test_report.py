import io
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from cardiobus.formats.library import Library
from cardiobus.formats.recording import Writer
from cardiobus.formats.recording.stretch import Stretch
from cardiobus.formats.report import report_on, write_report
from cardiobus.formats.report.drawing import Plot
from cardiobus.formats.report.excerpt import Excerpt
from cardiobus.formats.report.strip import strip_png, strip_svg
from cardiobus.heart import events as e
from cardiobus.heart.signal import Channel, Signal
from support import cardiobus, program
from support import recordings as made
from support.recordings import NASTY, RATE, record

ECG = Signal(RATE, (Channel("II"),))


def words(path):
    class Text(HTMLParser):
        def handle_data(self, data):
            found.append(data.strip())

    found, page = [], path.read_text()
    assert not re.search(r"\b(nan|inf|None)\b(?! was)", page)
    for svg in re.findall("<svg.*?</svg>", page):
        ElementTree.fromstring(svg)
    Text().feed(page.partition("</style>")[2])
    return " ".join(filter(None, found))


def test_in_a_browser_it_is_whole_and_text_stays_text(tmp_path):
    record(tmp_path / "recordings", source=NASTY)
    cardiobus("report", "--data-dir", tmp_path, cwd=tmp_path)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.set_viewport_size({"width": 390, "height": 800})
        page.goto((tmp_path / "report.html").as_uri())
        assert len(requests) == 1 and complaints == []
        assert page.inner_text("h1") == NASTY and page.locator("b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert page.get_by_role("img", name="ECG, II").count() == 3
    text = words(tmp_path / "report.html")
    for expected in ("not a medical device", "Mean rate 75", "Usable signal 93", "Ventricular beats 3"):
        assert expected in text
    assert "Atrial fibrillation at 0:05, for 10 s" in text and f"0:03 {NASTY}" in text


def test_a_stretch_counts_only_what_lies_in_it(tmp_path):
    report_on(Stretch(record(tmp_path), 12, 8), tmp_path / "r.html")
    text = words(tmp_path / "r.html")
    assert "Beats 10 " in text and "Atrial fibrillation once, for 3.0 s" in text


def test_an_episode_that_is_not_over_is_shown(tmp_path):
    onset = e.Onset(t=4.0, decided=8.0, label="vf", confidence=1.0, evidence="")
    writer = Writer.create(tmp_path / "open.mcap", made.header())
    writer.add_samples(0, made.samples(0, 10 * RATE))
    writer.add_events([onset])
    writer.flush()
    report_on(Stretch(writer.path, 6), tmp_path / "r.html")
    writer.close()
    text = words(tmp_path / "r.html")
    assert "no heartbeat" in text and "at 0:06, for 4.0 s" in text


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30])
@pytest.mark.parametrize("length", [0, 1, 30 * RATE])
def test_no_signal_is_not_a_healthy_heart(tmp_path, value, length):
    blocks = [np.full((length, 1), value, np.float32)]
    write_report(tmp_path / "r.html", "x", ECG, [], blocks, length=length)
    text = words(tmp_path / "r.html")
    assert "no usable signal" in text and "None was found" not in text and "bpm" not in text


def test_a_restless_night_is_small_and_has_its_apnea(tmp_path):
    rr = np.random.default_rng(0).uniform(0.4, 1.6, 30_000)
    times = np.cumsum(rr).tolist()
    events = [e.Beat(t=t, decided=t, rr=interval) for t, interval in zip(times, rr.tolist(), strict=True)]
    for label, count, lasting in (("apnea", 10, 600), ("pause", 3000, 2)):
        for t in np.linspace(0, times[-1] - 700, count).tolist():
            end = t + lasting
            events.append(
                e.Episode(t=t, decided=end, end=end, closed=end, label=label, confidence=1, evidence="")
            )
    write_report(tmp_path / "r.html", "x", Signal(1000), e.in_order(events), [], length=int(times[-1] * 1000))
    text = words(tmp_path / "r.html")
    assert "Minutes with apnea 100" in text and "The longest of each kind: 20 of 3010" in text
    assert text.count("Sleep apnea 10 min 1.00") == 10  # Graver episodes do not crowd a kind out of the list.
    assert (tmp_path / "r.html").stat().st_size < 400_000


def test_a_strip_is_to_scale():
    samples = np.full((10 * RATE, 1), 300, np.float32)
    samples[5 * RATE : 5 * RATE + 50] += 1
    samples[8 * RATE :] = np.nan
    excerpt = Excerpt(ECG, 60.0, samples)
    ink = np.asarray(Image.open(io.BytesIO(strip_png(excerpt))).convert("L")) < 150
    rows, columns = np.nonzero(ink)
    assert np.ptp(rows) == pytest.approx(40, abs=2) and columns.max() == pytest.approx(800, abs=2)
    assert np.ptp(np.flatnonzero(ink[rows.min() + 1])) == pytest.approx(20, abs=2)
    assert "10 mm/mV" in strip_svg(excerpt)


def test_thinning_a_line_keeps_its_spikes_and_holes():
    values = np.zeros(1_000_000)
    values[123_456], values[500_000:600_000] = 1, np.nan
    plot = Plot((0, len(values)), (0, 1), margins=(0, 0, 0, 0))
    plot.line(np.arange(len(values)), values)
    assert "111.1,0.0" in plot.svg() and plot.svg().count("M") == 2 and len(plot.svg()) < 40_000


def holter(tmp_path, pattern, p_waves=True, more=(), signal=ECG, noisy_until=0, rr=0.8):
    """The report on beats of these classes. Those that are not N come early."""
    times = np.cumsum([rr if label == "N" else 0.6 * rr for label in pattern]).tolist()
    events = list(more)
    for before, t, label in zip([None, *times], times, pattern, strict=False):
        events += [e.Beat(t=t, decided=t, rr=before and t - before), e.BeatClass(t=t, decided=t, label=label)]
        has_p = p_waves(t) if callable(p_waves) else p_waves
        events.append(e.Waves(t=t, decided=t, p_on=t - 0.2 if has_p else None, qt_ms=400, qtc_ms=440))
    samples = np.zeros((int((times[-1] + 0.3) * RATE), len(signal.channels)), np.float32)
    samples[np.round(np.array(times) * RATE).astype(int)] = 1
    samples[: noisy_until * RATE] += np.random.default_rng(0).normal(
        0, 0.2, samples[: noisy_until * RATE].shape
    )
    write_report(tmp_path / "r.html", "x", signal, e.in_order(events), [samples], length=len(samples))
    return words(tmp_path / "r.html")


def test_a_strip_opens_with_its_rhythm_shows_every_lead_and_has_no_poincare_plot(tmp_path):
    leads = Signal(RATE, tuple(map(Channel, ("V1", "II", "aVF", "I"))))
    text = holter(tmp_path, "N" * 8, signal=leads, rr=1.2)
    assert "Summary Sinus bradycardia, at a mean rate of 50 bpm." in text and "Bazett" in text
    assert re.findall(r"(\w+) · 25 mm/s", text) == ["I", "II", "aVF", "V1"] and "Poincaré" not in text
    assert "A regular rhythm without clear P waves" in holter(tmp_path, "N" * 12, p_waves=False)


def test_sinus_rhythm_is_judged_between_the_episodes_of_af(tmp_path):
    af = e.Episode(t=20.0, end=52.0, decided=52.0, closed=52.0, label="af", confidence=1, evidence="")
    text = holter(tmp_path, "N" * 100, p_waves=lambda t: not af.t <= t < af.end, more=[af])
    assert "Sinus rhythm, at a mean rate of 75 bpm. Atrial fibrillation once" in text
    assert "without clear P waves" in holter(tmp_path, "N" * 100, p_waves=False, more=[af])


def test_a_holter_counts_by_kind_and_by_hour_and_shows_clean_examples(tmp_path):
    pauses = [
        e.Episode(t=t, end=t + s, decided=t + s, closed=t + s, label="pause", confidence=1, evidence="")
        for t, s in ((100, 2.2), (5000, 3.1))
    ]
    quarter = "N" * 600 + "V" + "N" * 600 + "VV" + "N" * 600 + "VVVV" + "N" * 700
    text = holter(tmp_path, quarter * 4, more=pauses, noisy_until=6000)
    assert "2 pauses, the longest 3.1 s." in text and "Spectrum of the normal intervals" in text
    assert "28 ventricular beats (0.3 %), with 4 couplets and 4 runs of up to 4 beats." in text
    assert re.search(r"Hour by hour .* 0:00 4,505 75 \S+ 14 2 2 0 0 0 1 100 % 1:00:00", text)
    assert re.search(r"A typical stretch .*? from (\d:\d\d)", text)[1] >= "1:40"
    assert "A ventricular beat at 1:48:" in text


def test_it_has_the_notes_that_people_wrote(tmp_path):
    library = Library(tmp_path / "recordings")
    path = record(library.folder)
    library.refresh()
    library.add_note(path.stem, NASTY, "Dr Ada", 7)
    report_on(Stretch(path), tmp_path / "r.html")
    assert re.search(f"0:07 Dr Ada \\S+ {re.escape(NASTY)}", words(tmp_path / "r.html"))
