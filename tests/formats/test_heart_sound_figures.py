import re
from xml.etree import ElementTree

import numpy as np
import pytest

from cardiobus.formats.report.excerpt import Excerpt
from cardiobus.formats.report.heart_sounds import render
from cardiobus.heart.events import Verdict
from support.stethoscope import heart, listen, sounds_in, stethoscope


def page_of(sound, algorithm="default"):
    events = listen(sound, algorithm=algorithm)
    excerpt = Excerpt(stethoscope(2000), 0.0, np.float32(sound)[:, None], sounds_in(events))
    return render(excerpt, [event for event in events if isinstance(event, Verdict)]), events


@pytest.mark.parametrize("algorithm", ["default", "hht"])
def test_six_figures_mark_every_sound_even_around_lost_samples(algorithm):
    sound = heart(10)[0]
    sound[9000:9400] = np.nan
    page, events = page_of(sound, algorithm)
    figures = [ElementTree.fromstring(svg) for svg in re.findall("<svg.*?</svg>", page)]
    assert len(figures) == 6
    assert list(figures[0].itertext()).count("S1") == len(sounds_in(events, "S1")) > 5
    assert f"<dd>{events[-1].label} " in page
    assert not re.search(r"\bnan\b", page)


@pytest.mark.parametrize("sound", [np.zeros(0), np.zeros(20_000), np.full(20_000, np.nan)])
def test_no_sound_has_a_verdict_and_no_figure(sound):
    page, _ = page_of(sound)
    assert "unsure" in page
    assert "<svg" not in page


def test_noise_is_drawn_without_sounds():
    page, _ = page_of(np.random.default_rng(0).normal(size=20_000))
    assert page.count("<svg") == 6
    assert "No heart sounds were found" in page
