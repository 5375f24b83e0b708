import msgspec
import pytest

import cardiobus
from cardiobus.heart.events import Beat, Forecast, Waves
from cardiobus.heart.signal import Signal
from cardiobus.heart.simulator.patient import Patient
from support import data
from support.rhythms import STAGES, episodes
from support.stages import assert_keeps_the_contract, events_of


def test_a_mouse_is_a_human_eight_times_as_fast():
    patient = Patient([("pvc", 20), ("brady", 40)], rate=250, bpm=40)
    samples = patient.samples(0, 60 * 250)
    human = events_of(patient.signal, samples)
    mouse = assert_keeps_the_contract(Signal(2000.0, patient.signal.channels, "mouse"), samples)
    for kind, field in ((Beat, "t"), (Forecast, "next"), (Waves, "qrs_ms")):
        slow, fast = ([getattr(e, field) for e in events if type(e) is kind] for events in (human, mouse))
        assert len(slow) > 30
        assert [8 * value for value in fast] == pytest.approx(slow, rel=0.15 if kind is Waves else 0.01)
    assert "bpm, under the limit of 350 bpm" in episodes(mouse, "brady")[0].evidence


def test_too_low_a_rate_and_an_unknown_species_are_refused():
    patient = Patient("sinus", rate=250)
    with pytest.raises(cardiobus.CardiobusError, match="mouse needs 400 samples a second"):
        events_of(
            msgspec.structs.replace(patient.signal, species="mouse"), patient.samples(0, 500), only=STAGES
        )
    with pytest.raises(cardiobus.CardiobusError, match="Choose one of: human"):
        cardiobus.analyze("sim:sinus", species="yeti")


@pytest.mark.parametrize(
    ("name", "species", "bpm"), [("rabbit", None, 220), ("rabbit", "rabbit", 220), ("mouse", "mouse", 510)]
)
def test_real_animals(name, species, bpm):
    summary = cardiobus.analyze(data(f"cases/{name}.hea"), species=species).summary
    assert summary["mean_hr_bpm"] == pytest.approx(bpm, rel=0.02)
    assert set(summary["episode_seconds"]) <= (set() if species else {"tachy", "svt"})
    assert not any("--species" in note for note in summary["notes"])


def test_a_heart_beyond_the_range_gets_a_note_that_names_the_flag():
    notes = cardiobus.analyze(data("cases/mouse.hea")).summary["notes"]
    assert any("--species" in note for note in notes)
