"""Which columns of a file are read as a pulse, as breathing and as skin conductance."""

import pytest

from cardiobus import CardiobusError, read
from cardiobus.heart.simulator.patient import Patient
from support.files import saved

ECG, PULSE, BELT, SKIN = Patient("sinus", 250, beside=["pulse", "breathing", "eda"]).samples(0, 5000).T


def kinds(folder, columns, **options):
    rows = (",".join(f"{value:.4f}" for value in row) for row in zip(*columns.values(), strict=True))
    record = read(saved(folder, [",".join(columns), *rows]), rate=250, **{"companions": True} | options)
    return " ".join(f"{channel.name}:{channel.kind}" for channel in record.channels)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "ECG:ecg GSR:other PPG_Raw:ppg Respiration:resp"),
        ({"companions": False}, "ECG:ecg"),
        ({"kind": "ecg"}, "ECG:ecg"),
        ({"kind": "ppg"}, "PPG_Raw:ppg"),
        ({"channel": "resp"}, "Respiration:resp"),
        ({"channel": "ECG,GSR"}, "ECG:ecg GSR:other"),
        ({"channel": "PPG_Raw", "kind": "ecg"}, "PPG_Raw:ecg"),
    ],
)
def test_companions_come_after_the_ecg_and_nothing_derived_is_taken(tmp_path, options, expected):
    columns = {
        "PPG_Rate": BELT,
        "Response": SKIN,
        "GSR": SKIN,
        "PPG_Raw": PULSE,
        "Respiration": BELT,
        "ECG": ECG,
    }
    assert kinds(tmp_path, columns, **options) == expected


def test_a_pulse_leads_unless_some_column_is_plainly_an_ecg(tmp_path):
    assert kinds(tmp_path, {"x": BELT, "BVP": PULSE}) == "BVP:ppg"
    assert kinds(tmp_path, {"x": ECG, "BVP": PULSE}) == "x:ecg BVP:ppg"
    assert kinds(tmp_path, {"Pleth": ECG}) == "Pleth:ecg"
    assert kinds(tmp_path, {"green": PULSE}, kind="ppg") == "green:ppg"
    with pytest.raises(CardiobusError, match="Pick one with --channel: 0 'red', 1 'ir'"):
        kinds(tmp_path, {"red": PULSE, "ir": PULSE}, kind="ppg")


def test_a_bedside_monitor_s_chest_lead_is_taken_beside_another(tmp_path):
    assert kinds(tmp_path, {"II": ECG, "V": -0.7 * ECG, "PLETH": PULSE}) == "II:ecg V:ecg PLETH:ppg"
    assert kinds(tmp_path, {"II [mV]": ECG, "V": SKIN}) == "II:ecg"
