"""VF in each design's own voice, and the alarm of VT."""

from functools import cache

import numpy as np
import pytest

from cardiobus.formats.opening import open_signal
from cardiobus.heart.events import FibrillationWave, Onset, in_order
from cardiobus.heart.simulator.patient import Patient
from cardiobus.offline.rendering import RenderSpan, events_for, notes_of
from cardiobus.sound.designs import DESIGNS
from cardiobus.sound.tuning import Tuning
from support import data
from support.listening import cut, heartbeats, mono, onsets, pitch
from support.stages import assert_keeps_the_contract

SPAN = RenderSpan(1610, 1630)


@cache
def real_vf():
    reader = open_signal(data("vfdb/422.hea"), 0)
    (chunk,) = reader.chunks(5000, 1610 * 250, 1630 * 250)
    return list(events_for(reader, SPAN)), chunk.samples[:, 0]


def test_the_waves_lie_on_the_crests_and_do_not_depend_on_blocks():
    patient = Patient([("sinus", 10), ("vf", 14), ("sinus", 30)], rate=360)
    samples = patient.samples(0, 34 * 360)
    events = assert_keeps_the_contract(patient.signal, samples)
    times = np.array([event.t for event in events if type(event) is FibrillationWave])
    during = times[(times > 12) & (times < 23)]
    assert times.min() > 9 and len(during) / 11 == pytest.approx(4.9, rel=0.1)
    assert np.median(samples[np.round(during * 360).astype(int), 0]) > 0.4


@pytest.mark.parametrize("design", sorted(set(DESIGNS) - {"stethoscope"}))
def test_without_alarms_a_design_follows_real_fibrillation_in_its_own_voice(design):
    events, trace = real_vf()
    own = {note.voice for note in notes_of(heartbeats(range(9)), RenderSpan(0, 9), Tuning(design=design))}
    notes = list(notes_of(events, SPAN, Tuning(design=design, alarms=False)))
    assert "horn" in {note.voice for note in notes_of(events, SPAN, Tuning(design=design))}
    assert own <= {note.voice for note in notes} - {"horn"} == {note.voice for note in notes}
    waves = [e.t - SPAN.start for e in events if type(e) is FibrillationWave and SPAN.start < e.t < SPAN.end]
    assert set(np.round(waves, 4)) <= {round(note.at, 4) for note in notes}
    hertz, power = np.fft.rfftfreq(5000, 1 / 250), np.abs(np.fft.rfft(trace)) ** 2
    assert len(waves) / 20 == pytest.approx(hertz[(power * (hertz > 2)).argmax()], rel=0.2)


def test_where_no_waves_are_known_the_beats_still_sound():
    vf = Onset(t=0, decided=0.5, label="vf", confidence=1, evidence="")
    sound = mono([vf, *heartbeats([1, 2])], 20, design="beep", alarms=False)
    assert onsets(sound) == pytest.approx([1, 2], abs=0.01)


def test_vt_has_two_falling_tones_each_second_over_its_beats():
    vt = Onset(t=0, decided=1, label="vt", confidence=1, evidence="")
    sound = mono([vt], 3)
    assert onsets(sound) == pytest.approx([1, 1.25, 2, 2.25], abs=0.01)
    assert [round(pitch(cut(sound, t, t + 0.15))) for t in (1, 1.25)] == [79, 72]
    events = in_order([vt, *heartbeats(np.arange(1, 3, 0.35))])
    assert {note.voice for note in notes_of(events, RenderSpan(0, 3), Tuning(design="beep"))} == {
        "horn",
        "beep",
    }
