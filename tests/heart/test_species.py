import msgspec
import numpy as np
import pytest

import cardiobus
from cardiobus.heart.events import Beat, Forecast, Waves
from cardiobus.heart.signal import Signal
from cardiobus.heart.simulator.patient import Patient
from cardiobus.services.filter import Settings
from support import data
from support.rhythms import STAGES, episodes
from support.stages import assert_keeps_the_contract, events_of


def test_a_mouse_is_a_human_eight_times_as_fast():
    patient = Patient([("pvc", 20), ("brady", 40)], rate=250, bpm=40)
    samples = patient.samples(0, 60 * 250)
    settings = {"filter": Settings(mains="off")}  # The mains do not keep pace with the heart.
    human = events_of(patient.signal, samples, settings=settings)
    mouse = assert_keeps_the_contract(
        Signal(2000.0, patient.signal.channels, "mouse"), samples, settings=settings
    )
    for kind, field in ((Beat, "t"), (Forecast, "next"), (Waves, "qrs_ms")):
        slow, fast = ([getattr(e, field) for e in events if type(e) is kind] for events in (human, mouse))
        assert len(slow) > 30
        assert [8 * value for value in fast] == pytest.approx(slow, rel=0.01)
    assert "bpm, under the limit of 350 bpm" in episodes(mouse, "brady")[0].evidence


def test_the_hrv_table_and_the_report_follow_the_species(tmp_path):
    ends = np.arange(700) * 0.72
    rr = 720 + 20 * np.sin(2 * np.pi * 0.1 * ends) + 10 * np.sin(2 * np.pi * 0.3 * ends)
    rr[300:302] += (-300, 300)
    human = cardiobus.analyze(rr, kind="rr").table("hrv").iloc[0]
    mouse = cardiobus.analyze(rr / 8, tmp_path, kind="rr", species="mouse")
    row = mouse.table("hrv").iloc[0]
    assert (row.species, row.left_out) == ("mouse", 2)
    assert (row.lf_peak_hz, row.hf_peak_hz) == pytest.approx((0.8, 2.4), rel=0.05)
    factors = {"vlf_ms2": 64, "lf_ms2": 64, "hf_ms2": 64, "rmssd_ms": 8, "tinn_ms": 8, "sampen": 1}
    for key, factor in factors.items():
        assert factor * row[key] == pytest.approx(human[key], rel=0.02), key
    assert "A regular rhythm, at a mean rate of 667 bpm" in (mouse.folder / "report.html").read_text()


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


def test_a_config_gives_the_species_of_its_own_files_alone(tmp_path):
    config = tmp_path / "lab.toml"
    config.write_text(f'[[source]]\ninput = "{data("cases/rabbit.hea")}"\nspecies = "rabbit"\n')
    assert cardiobus.analyze(data("cases/rabbit.hea"), config=config).summary["species"] == "rabbit"
    assert "species" not in cardiobus.analyze("sim:sinus", duration=5, config=config).summary


def test_a_heart_beyond_the_range_gets_a_note_that_names_the_flag():
    notes = cardiobus.analyze(data("cases/mouse.hea")).summary["notes"]
    assert any("--species" in note for note in notes)
