import gzip
import json

import numpy as np
import pytest

from cardiobus import CardiobusError, read
from cardiobus.formats.opening import open_signal
from support.files import assert_holds, ecg, saved

ROWS = [(i / 250, value) for i, value in enumerate(ecg())]


def table(head, row):
    return [*head, *(row(t, value) for t, value in ROWS)]


def comma(value):
    return f"{value:.3f}".replace(".", ",")


LAYOUTS = {
    "plain": table(["time,ecg"], lambda t, v: f"{t:.3f},{v}"),
    "no header": table([], lambda t, v: f"{t:.3f},{v}"),
    "semicolons": table(["Zeit;EKG"], lambda t, v: f"{comma(t)};{comma(v)}"),
    "quoted decimal commas": table(["t,ecg"], lambda t, v: f'"{comma(t)}","{comma(v)}"'),
    "spaces and decimal commas": table(["t ecg"], lambda t, v: f"{comma(t)} {comma(v)}"),
    "aligned": table(["  Elapsed time      MLII"], lambda t, v: f"{t:14.3f}{v:10.3f}"),
    "bars": table(["ms|ecg"], lambda t, v: f"{1000 * t:.0f}|{v}"),
    "titles": table(["Ward 3, bed 2", "", "Date: 1.2.2024", "t\tecg", "s\tmV"], lambda t, v: f"{t:.3f}\t{v}"),
    "microvolts": table(["t (ms),ECG (uV)"], lambda t, v: f"{1000 * t:.0f},{1000 * v:.0f}"),
    "thousands": table(["t [us];ECG [uV]"], lambda t, v: f"{1e6 * t:,.0f};{1000 * v:,.0f}"),
    "microseconds": table(["timestamp,value"], lambda t, v: f"{5e6 + 1e6 * t:.0f},{v}"),
    "unix": table(["timestamp,value"], lambda t, v: f"{1.7e12 + 1000 * t:.0f},{v}"),
    "spreadsheet days": table(["time,ecg"], lambda t, v: f"{45000.5 + t / 86400:.11f},{v}"),
    "iso": table(["when,ecg"], lambda t, v: f"2024-01-31T10:00:{t:06.3f}+01:00,{v}"),
    "day first": table(["when;ecg"], lambda t, v: f"31.01.2024 10:00:{t:06.3f};{v}"),
    "twelve hours": table(["when,ecg"], lambda t, v: f"1/31/2024 1:00:{t:06.3f} PM,{v}"),
    "midnight": table([], lambda t, v: f"{'23:59' if t < 5 else '00:00'}:{(t + 55) % 60:06.3f},{v}"),
    "whole seconds": table(["time,ecg"], lambda t, v: f"10:00:{int(t + 0.3):02},{v}"),
    "rdsamp": table(["'Elapsed time','II'", "'hh:mm:ss.mmm','mV'"], lambda t, v: f"'0:{t:06.3f}',{v}"),
    "rdsamp date": table(["'Time and date','II'"], lambda t, v: f"'[10:00:{t:06.3f} 01/02/2000]',{v}"),
    "rdsamp interval": table(
        ["'sample interval','II'", "'0.004 sec','mV'"], lambda t, v: f"{250 * t:.0f},{v}"
    ),
    "pandas": table([",0,1"], lambda t, v: f"{250 * t:.0f},{t:.3f},{v}"),
    "r": table(['"time" "ecg"'], lambda t, v: f'"{250 * t + 1:.0f}" {t:.3f} {v}'),
    "numpy": table(["# time ecg"], lambda t, v: f"{t:.18e} {v:.18e}"),
    "time last": table(["ecg,note,time"], lambda t, v: f"{v},rest,{t:.3f},"),
    "arduino monitor": table([], lambda t, v: f"10:00:{t:06.3f} -> ECG:{v}"),
    "typographic": table(["t;ecg"], lambda t, v: f"{t:.3f} s;{v} mV".replace("-", "\u2212")),
    "total": [*table(["t,ecg"], lambda t, v: f"{t:.3f},{v}"), ",", "Total,512.3"],
    "rate above": table(["# Sampling Rate (Hz):= 250.00", "# Labels:= ECG"], lambda t, v: f"{v}"),
    "period above": table(["4 msec/sample", "ECG"], lambda t, v: comma(v)),
    "rate in a column": table(["ecg,fs"], lambda t, v: f"{v},250"),
    "along a line": ["fs = 250", ", ".join(map(str, ecg()))],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_signal(tmp_path, layout):
    assert_holds(read(saved(tmp_path, LAYOUTS[layout])), ecg(), 250)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_every_encoding_gives_the_same_signal(tmp_path, encoding, end):
    lines = table(["t;Ableitung II [µV]"], lambda t, v: f"{t:.3f};{1000 * v:.0f}")
    assert_holds(read(saved(tmp_path, lines, "any.bin", encoding, end)), ecg(), 250)


def test_gzip_is_unpacked(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress("\n".join(LAYOUTS["plain"]).encode()))
    assert_holds(read(tmp_path / "a.gz"), ecg(), 250)


@pytest.mark.parametrize(
    "rate_line, row",
    [
        ("Sample Rate,511.562 hertz", "{:.3f}".format),
        ("Messrate,511,562 Hertz", comma),
        ('Fréquence d’échantillonnage,"511,562\u00a0hertz"', lambda v: f'"{comma(v)}"'),
        ("Частота замеров,511,562 герц", lambda v: comma(v).rstrip("0").rstrip(",")),
    ],
)
def test_apple_watch_in_any_language(tmp_path, rate_line, row):
    head = ["Name,A", "Version,1.90", 'Gerät,"Watch6,2"', rate_line, "", "", "Ableitung,I", "Einheit,µV", ""]
    microvolts = 1000 * ecg() + np.random.default_rng(0).random(len(ROWS))
    assert_holds(read(saved(tmp_path, [*head, *map(row, microvolts)])), microvolts / 1000, 511.562)


def test_two_columns_of_counts_are_not_one_decimal(tmp_path):
    counts = np.rint(512 + 200 * ecg())
    lines = [f"{300 + i % 7},{count:.0f}" for i, count in enumerate(counts)]
    assert_holds(read(saved(tmp_path, lines), rate=250), counts, 250)


def test_empty_and_damaged_cells_are_missing_samples(tmp_path):
    lines, wanted = list(LAYOUTS["plain"]), ecg().copy()
    for i, cell in {100: "", 900: "n/a", 2600: "#DIV/0!", 2700: "0.1.2x", 2800: "inf"}.items():
        lines[i + 1], wanted[i] = f"{i / 250},{cell}", np.nan
    lines[1500:1500] = ["", "time,ecg", "# battery low"]
    assert_holds(read(saved(tmp_path, lines)), wanted, 250)


@pytest.mark.parametrize("row", ["{t:.3f},{v}", "{v}"])
@pytest.mark.parametrize("nothing", ["nan", '""'])
def test_a_long_empty_lead_in_keeps_its_place(tmp_path, row, nothing):
    lead_in = 30_000 if "," in row else 1000
    values = [*[nothing] * lead_in, *ecg()]
    lines = [row.format(t=i / 250, v=value) for i, value in enumerate(values)]
    path = saved(tmp_path, ["t,ecg" if "," in row else "ecg", *lines])
    assert_holds(read(path, rate=250), np.concatenate([np.full(lead_in, np.nan), ecg()]), 250)


@pytest.mark.parametrize("cut", ["12.0", "12.000,", "12.000,-"])
def test_a_cut_last_line_is_left_out(tmp_path, cut):
    (tmp_path / "a.csv").write_text("\n".join([*LAYOUTS["plain"], cut]))
    assert_holds(read(tmp_path / "a.csv"), ecg(), 250)


@pytest.mark.parametrize(
    "lines, cure",
    [
        ([], "empty"),
        (["time,ecg"], "no table"),
        (table([], lambda t, v: f"{v}"), "--rate"),
        (table(["time,ecg"], lambda t, v: f"{250 * t:.0f},{v}"), "--rate"),
        (table([], lambda t, v: f"{800 + 100 * v:.0f}"), "--kind rr"),
        (table(["t,ecg"], lambda t, v: f"{comma(t)},{comma(v)}"), "semicolons"),
        (["t,ecg", *LAYOUTS["plain"][:0:-1]], "backward"),
        ([*LAYOUTS["plain"], "1e9,0", "1000000000.004,0"], "60 days"),
        (["<!DOCTYPE html>"], "web page"),
        (["time (s),hr", *(f"{i},7{i % 9}" for i in range(99))], "a trend"),
    ],
)
def test_what_cannot_be_known_is_asked_for(tmp_path, lines, cure):
    with pytest.raises(CardiobusError, match=f"signal.csv: .*{cure}"):
        read(saved(tmp_path, lines))


def test_comments_and_triggers_become_markers(tmp_path):
    lines = [
        f"{t:.3f},{v},{5 * (1 <= t < 1.1)},{'rest' if t < 8 else 'stand'}" for t, v in ROWS if not 4 <= t < 6
    ]
    events = read(saved(tmp_path, ["time,ecg,Trigger,condition", *lines])).events
    assert [(event.t, event.text) for event in events] == [(0, "rest"), (1, "Trigger 5"), (8, "stand")]
    events = read(saved(tmp_path, ["rr,event", "800,", "0,", "900,", "700,cough", "800,"])).events
    assert [(event.t, event.text) for event in events if event.type == "marker"] == [(1.7, "cough")]


@pytest.mark.parametrize("timed", [True, False])
def test_an_ecg_that_is_slower_than_its_table_is_read_at_its_own_rate(tmp_path, timed):
    cells = [cell for value in ecg() for cell in (value, "", "", "")]
    lines = [f"{i / 1000}," * timed + f"{i % 7},{cell}" for i, cell in enumerate(cells)]
    assert_holds(read(saved(tmp_path, ["# fs=1000", "time," * timed + "emg,ecg", *lines])), ecg(), 250)


def opensignals(folder, sensors, rows, **more):
    labels = [f"A{i + 1}" for i in range(len(sensors))]
    device = {"device": "bitalino_rev", "sampling rate": 250, "sensor": sensors, "label": labels}
    device |= {"column": ["nSeq", "I1", *labels], "resolution": [4, 1, *[10] * len(labels)], **more}
    head = ["# OpenSignals Text File Format", f"# {json.dumps({'00:11': device})}", "# EndOfHeader"]
    return saved(folder, [*head, *("\t".join(f"{value:g}" for value in row) + "\t" for row in rows)])


def test_opensignals_gives_millivolts_and_its_lost_frames(tmp_path):
    counts = np.rint(512 + ecg() * 1024 / 3)
    rows = [(i % 16, 0, 7, count) for i, count in enumerate(counts) if not 1000 <= i < 1010]
    wanted = np.where(np.arange(len(counts)) // 10 == 100, np.nan, ecg())
    assert_holds(read(opensignals(tmp_path, ["EDABIT", "ECGBIT"], rows)), wanted, 250, 0.002)


def test_opensignals_converted_values_are_not_converted_again(tmp_path):
    rows = [(i % 16, 0, value) for i, value in enumerate(ecg())]
    assert_holds(read(opensignals(tmp_path, ["ECGBIT"], rows, convertedValues=1)), ecg(), 250)


def test_a_wrong_sensor_label_is_seen_through_but_another_signal_is_no_ecg(tmp_path):
    heart = [(i % 16, 0, round(512 + 300 * value)) for i, value in enumerate(ecg())]
    assert open_signal(opensignals(tmp_path, ["EMGBIT"], heart)).signal.kind == "ecg"
    muscle = [(i % 16, 0, n) for i, n in enumerate(np.random.default_rng(0).integers(400, 600, 3000))]
    assert open_signal(opensignals(tmp_path, ["EMGBIT"], muscle)).signal.kind == "other"


RR = np.random.default_rng(1).integers(700, 1100, 60) / 1000
ENDS = np.cumsum(RR)
ARRIVAL = "2024-01-31T10:00:{:06.3f};{:.0f}".format


@pytest.mark.parametrize(
    "lines, kind",
    [
        ([f"{1000 * rr:.0f}" for rr in RR], "rr"),
        ([comma(rr) for rr in RR], "rr"),
        ([" ".join(f"{1000 * rr:.0f}" for rr in RR)], "rr"),
        ([f"{t:.3f}" for t in [0, *ENDS]], "rr"),
        (["RR", *map(str, RR)], None),
        ([f"{t:.3f}\t{rr}" for t, rr in zip(ENDS, RR, strict=True)], None),
        (["time,ibi", *(f"{t - rr:.3f},{rr}" for t, rr in zip(ENDS, RR, strict=True))], None),
        (["Phone timestamp;RR-interval [ms]", *map(ARRIVAL, np.ceil(ENDS), 1000 * RR)], None),
        (["[Params]", "Interval=238", "", "[HRData]", *(f"{1000 * rr:.0f}\t0" for rr in RR)], None),
    ],
)
def test_every_list_of_intervals_gives_the_same_beats(tmp_path, lines, kind):
    record = read(saved(tmp_path, lines), kind=kind)
    assert record.signal.kind == "rr"
    np.testing.assert_allclose([(event.t, event.rr) for event in record.events], np.c_[ENDS, RR])


def test_a_table_of_intervals_keeps_its_own_times(tmp_path):
    record = read(saved(tmp_path, ["time_s,rr_ms", "100.8,800", "101.7,900", "200,750"]))
    assert [(event.t, event.rr) for event in record.events] == [(100.8, 0.8), (101.7, 0.9), (200, 0.75)]


def test_averaged_heart_rates_are_no_intervals(tmp_path):
    with pytest.raises(CardiobusError, match="averaged"):
        read(saved(tmp_path, ["[Params]", "Interval=5", "[HRData]", "71", "72"]))
    with pytest.raises(CardiobusError, match="no RR intervals"):
        read(saved(tmp_path, ["71", "72", "70"]), kind="rr")
