"""What all designs share: alarms, speed, switching and plug-ins."""

import numpy as np
import pytest

from cardiobus.errors import CardiobusError
from cardiobus.heart.events import Episode, Onset, Quality, in_order
from cardiobus.runtime import plugins
from cardiobus.services.sonifier.subject_tuning import TuningBySubject
from cardiobus.sound.composer import Composer
from cardiobus.sound.designs import DESIGNS
from cardiobus.sound.designs.base import Design, Note
from cardiobus.sound.designs.loading import design_for
from cardiobus.sound.notes import notes_in
from cardiobus.sound.panning import apply_pan_and_solo
from cardiobus.sound.tuning import SoundSettings, Tuning
from support import ROOT
from support.listening import cut, heartbeats, mono, onsets, pitch, span_of


def episode(label, raised, closed):
    said = {"t": raised - 1, "decided": raised, "label": label, "confidence": 1, "evidence": ""}
    return [Onset(**said), Episode(**said, end=closed, closed=closed)]


def composer(subject="", **tuning):
    return Composer(design_for(Tuning(**tuning), plugins.load), subject=subject)


@pytest.mark.parametrize("design", sorted(set(DESIGNS) - {"stethoscope"}))
def test_vf_asystole_and_lost_signal_each_have_their_sound(design):
    lost = [Quality(t=t, end=t + 1, decided=t + 1, usable=t == 8, reason="flat") for t in range(4, 9)]
    sound = mono(episode("vf", 1, 3) + episode("asystole", 4, 6) + lost, 11, design=design)
    assert onsets(cut(sound, 0, 3.5), rise=3) == pytest.approx(np.arange(1, 3, 0.25), abs=0.01)
    assert pitch(cut(sound, 1.12, 1.16)) - pitch(cut(sound, 1.01, 1.05)) > 6
    assert span_of(cut(sound, 3.5, 6.9), 83) == pytest.approx((0.5, 2.44), abs=0.02)
    assert [round(pitch(cut(sound, t, t + 0.1))) for t in (7, 7.25)] == [57, 51]
    assert not cut(sound, 8, 11).any()


def test_a_long_silence_with_no_name_sounds_as_lost_signal():
    found = onsets(mono(heartbeats([1]), 16, design="beep"))
    assert found == pytest.approx([1, 13, 13.22, 15, 15.22], abs=0.01)


@pytest.mark.parametrize(("speed", "per_second"), [(0.25, 0.25), (2, 2), (4, 4), (10, 3.3), (60, 4)])
def test_speed_keeps_the_pitch_and_thins_the_beats_out(speed, per_second):
    sound = mono(heartbeats(0.5 + np.arange(8 * speed)), 8 * speed, speed, design="beep")
    found = onsets(sound)
    assert len(found) / 8 == pytest.approx(per_second, rel=0.1)
    assert pitch(cut(sound, found[0], found[0] + 0.08)) == pytest.approx(81, abs=0.1)


def test_one_premature_beat_and_a_short_vf_are_still_heard_at_sixty_times():
    times = np.arange(1.0, 240)
    times[100] -= 0.45
    sound = mono(heartbeats(times) + episode("vf", 200, 205), 240, 60)
    assert np.abs(cut(sound, 3.4, 3.45)).max() > 0.15
    assert not np.array_equal(cut(sound, 1.6, 1.9), cut(mono(heartbeats(range(1, 240)), 240, 60), 1.6, 1.9))


@pytest.mark.parametrize("design", ["polarity-pitch", "marimba"])
def test_the_cues_do_not_depend_on_how_the_events_are_batched(design):
    random = np.random.default_rng(1)
    events = in_order(heartbeats(np.cumsum(random.uniform(0.4, 1.7, 60))) + episode("vf", 20.3, 24.1))
    piecewise, cues, before = composer(design=design), [], 0
    for now in [*np.sort(random.uniform(0, 90, 2000)), 90]:
        cues += piecewise.play([event for event in events if before < event.emitted <= now], now)
        before = now
    whole = composer(design=design).play(events, 90)

    def plain(cues):
        return sorted(
            (round(cue.at, 6), getattr(cue, "pitch", -1), getattr(cue, "length", 0)) for cue in cues
        )

    assert plain(cues) == plain(whole)


def test_switching_cross_fades_at_constant_power():
    playing = composer(design="beep", volume=1)
    (full,) = playing.play(heartbeats([0.2]), 0.3)
    playing.switch(design_for(Tuning(design="marimba", volume=1), plugins.load))
    notes = playing.play(heartbeats([0.8, 1.3, 1.8, 2.4], expected=0.5)[::2], 2.5)
    beeps, bars = ([note.gain for note in notes if note.voice == voice] for voice in ("beep", "bar"))
    assert full.gain > beeps[0] > beeps[1] > beeps[2] and len(beeps) == 3
    assert (np.array(beeps) / full.gain) ** 2 + (np.array(bars[:3]) / bars[3]) ** 2 == pytest.approx(1)


def test_subjects_are_spread_muted_and_soloed_but_vf_sounds_through_a_solo():
    def heard(*tunings):
        composers = [
            composer(name, design="beep", **tuning) for name, tuning in zip("abc", tunings, strict=True)
        ]
        apply_pan_and_solo(composers)
        events = in_order(heartbeats([1]) + episode("vf", 2, 2.1))
        return {(n.subject, n.voice): n.pan for each in composers for n in notes_in(each.play(events, 3))}

    assert [heard({}, {"pan": 1}, {})[name, "beep"] for name in "abc"] == [-0.8, 1, 0.8]
    assert set(heard({"solo": True}, {}, {"mute": True})) == {("a", "beep"), ("a", "horn"), ("b", "horn")}


def test_a_change_for_all_overrides_what_one_subject_had():
    tunings = TuningBySubject.of(SoundSettings(subjects={"anna": {"pan": -1, "volume": 0.2}})).changed(
        {"volume": 0.5}, None
    )
    assert (tunings.tuning("anna").pan, tunings.tuning("anna").volume) == (-1, 0.5)
    assert tunings.changed({"pan": "auto"}, "anna").tuning("anna").pan is None
    with pytest.raises(CardiobusError, match="unknown key 'osc'"):
        tunings.changed({"osc": ["127.0.0.1:9"]}, None).tuning()


class Shrill(Design):
    def beat(self, pulse):
        yield Note(0, "beep", 60 if pulse.bpm < 150 else float("nan"), 0.1, 0.5)


class Voiceless(Design):
    def beat(self, pulse):
        yield Note(0, "kazoo", 60, 0.1, 0.5)


class Mistaken(Design):
    def beat(self, pulse):
        yield Note(0, "beep", 1 / 0, 0.1, 0.5)


def test_the_example_plug_in_plays(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    assert pitch(cut(mono(heartbeats([1, 2]), 3, design="bell_sound:Bell"), 2, 2.3)) == pytest.approx(
        68, abs=0.1
    )


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        (f"{__name__}:Voiceless", "no voice 'kazoo'"),
        (f"{__name__}:Mistaken", r"ZeroDivisionError in test_composer.py, line \d+: division"),
        ("pathlib:Path", "not a sound"),
        ("tuba", "Choose one of"),
    ],
)
def test_a_bad_plug_in_is_refused(name, complaint):
    with pytest.raises(CardiobusError, match=complaint):
        design_for(Tuning(design=name), plugins.load)


def test_a_plug_in_that_fails_later_gives_way_to_the_beep():
    playing = composer(design=f"{__name__}:Shrill")
    assert [note.pitch for note in playing.play(heartbeats([1, 2, 2.3, 3.3]), 3.4)] == [60, 60, 81, 81]
    assert "pitch must be" in playing.failure
