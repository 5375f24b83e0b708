import csv
import struct
import subprocess
import sys

import h5py
import numpy as np
import pyedflib
import pytest
import pyxdf
import scipy.io
import soundfile
import wfdb

from cardiobus import CardiobusError, analyze, read
from cardiobus.formats.opening import expand, open_signal
from support import DATA, data, recordings
from support.files import assert_holds, ecg, saved, xdf_chunk, xdf_stream

NOISE = np.random.default_rng(0).normal(0, 0.2, len(ecg()))


def write_wfdb(folder, coding="16", name="record"):
    digital = np.rint(50 * np.c_[ecg(), -ecg() / 2, NOISE]).astype(int)[:2999] + 10
    digital[77, 0] = -(2 ** ({"80": 8, "212": 12, "24": 24, "32": 32}.get(coding, 16) - 1))
    options = {"fmt": [coding] * 3, "adc_gain": [50] * 3, "baseline": [10] * 3, "write_dir": str(folder)}
    wfdb.wrsamp(name, 250, ["mV"] * 3, ["II", "aVR", "RESP"], d_signal=digital, **options)
    return folder / f"{name}.hea"


def write_edf(folder, kind=pyedflib.FILETYPE_EDFPLUS):
    headers = [
        {
            "label": label,
            "dimension": "uV",
            "sample_frequency": rate,
            "physical_min": -4000,
            "physical_max": 4000,
        }
        | {"digital_min": -32768, "digital_max": 32767}
        for label, rate in (("EEG Fpz", 500), ("EKG", 250), ("Resp", 25))
    ]
    with pyedflib.EdfWriter(str(folder / "night"), 3, kind) as file:
        file.setSignalHeaders(headers)
        file.writeSamples([np.repeat(NOISE, 2), 1000 * ecg(), NOISE[::10].copy()])
        file.writeAnnotation(2.5, -1, "lights off")
    return folder / "night"


def write_xdf(folder, kept=slice(None)):
    stamps = np.array([50 + i / 250 if i % 50 == 0 else None for i in range(3000)])
    streams = [
        xdf_stream(1, "wrist", "ACC", 500, 50 + np.arange(100) / 500, np.zeros((100, 3))),
        xdf_stream(2, "chest", "ECG", 250, stamps[kept], 1000 * ecg()[kept, None], unit="microvolts"),
        xdf_stream(3, "cues", "Markers", 0, [53.0], [["go"]], "string"),
    ]
    (folder / "lab.xdf").write_bytes(b"XDF:" + b"".join(streams))
    return folder / "lab.xdf"


def write_matlab(folder):
    scipy.io.savemat(folder / "a.mat", {"rec": {"Fs": 250, "data": np.c_[NOISE, ecg()]}}, do_compression=True)
    return folder / "a.mat"


def write_hdf5(folder):
    with h5py.File(folder / "a.h5", "w") as file:
        file["leads/ecg"] = ecg()[None]
        file["leads"].attrs["sampling_rate"] = 250
    return folder / "a.h5"


def write_wav(folder):
    soundfile.write(folder / "a.wav", ecg() / 2, 250, "FLOAT")
    return folder / "a.wav"


@pytest.mark.parametrize("coding", ["16", "24", "32", "80", "212", "516"])
def test_wfdb_reads_as_the_wfdb_package_does_from_any_sample(tmp_path, coding):
    header = write_wfdb(tmp_path, coding)
    wanted = wfdb.rdrecord(str(tmp_path / "record")).p_signal[:, :2]
    for start in (0, 1, 1234):
        chunks = [chunk.samples for chunk in open_signal(header).chunks(700, start)]
        assert {len(chunk) for chunk in chunks[:-1]} == {700}
        np.testing.assert_allclose(np.concatenate(chunks), wanted[start:], atol=1e-6)


def test_wfdb_by_any_of_its_names_and_in_segments(tmp_path):
    wanted = read(write_wfdb(tmp_path), "ii").samples
    for name in ("record.dat", "record"):
        np.testing.assert_array_equal(read(tmp_path / name, 0).samples, wanted)
    assert expand(str(tmp_path)) == [str(tmp_path / "record.hea")]
    twice = saved(tmp_path, ["twice/2 3 250 5998", "record 2999", "record 2999"], "twice.hea")
    np.testing.assert_allclose(read(twice, 0).samples, np.concatenate([wanted, wanted]), atol=1e-6)


@pytest.mark.parametrize("coding", ["16", "212", "516"])
def test_wfdb_with_several_samples_a_frame_is_read_at_the_rate_of_its_ecg(tmp_path, coding):
    signals = [np.rint(200 * each).astype(int) for each in (NOISE[::4], ecg())]
    options = {"fmt": [coding] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2, "samps_per_frame": [1, 4]}
    wfdb.wrsamp("r", 62.5, ["mV"] * 2, ["RESP", "II"], e_d_signal=signals, write_dir=str(tmp_path), **options)
    assert_holds(read(tmp_path / "r.hea"), signals[1] / 200, 250)
    assert_holds(read(tmp_path / "r.hea", "RESP"), signals[0] / 200, 62.5)
    both = np.concatenate(
        [chunk.samples for chunk in open_signal(tmp_path / "r", "II,RESP").chunks(99, 1001)]
    )
    np.testing.assert_allclose(both, np.c_[signals[1], np.repeat(signals[0], 4)][1001:] / 200, atol=1e-6)


def test_wfdb_segments_of_changing_layout_keep_their_units_and_gaps(tmp_path):
    np.rint(1000 * np.c_[NOISE, ecg()]).astype("<i2").tofile(tmp_path / "a.dat")
    np.rint(1000 * ecg()).astype("<i2").tofile(tmp_path / "b.dat")
    for name, lines in {
        "all": ["all/4 2 250 6100", "layout 0", "a 3000", "~ 100", "b 3000"],
        "layout": ["layout 2 250 0", "~ 0 1/uV 16 0 0 0 0 II", "~ 0 1/mmHg 16 0 0 0 0 ABP"],
        "a": ["a 2 250 3000", "a.dat 16 9/mmHg 16 0 0 0 0 ABP", "a.dat 16 1/uV 16 0 0 0 0 II"],
        "b": ["b 1 250 3000", "b.dat 16 1000/mV 16 0 0 0 0 II"],
    }.items():
        saved(tmp_path, lines, f"{name}.hea")
    record = read(tmp_path / "all.hea")
    assert_holds(record, np.r_[ecg(), np.full(100, np.nan), ecg()], 250)
    assert (
        record.channels[0].unit == "mV" and np.isnan(read(tmp_path / "all.hea", "ABP").samples[3000:]).all()
    )


@pytest.mark.parametrize("coding", ["16:3", "310"])
def test_wfdb_with_a_skew_or_a_rare_coding_reads_as_the_package_does(tmp_path, coding):
    (np.arange(3000) % 400 * 2).astype("<i2").tofile(tmp_path / "r.dat")
    header = saved(tmp_path, ["r 1 250 3000", f"r.dat {coding} 200/mV 12 0 0 0 0 II"], "r.hea")
    assert_holds(read(header), wfdb.rdrecord(str(tmp_path / "r")).p_signal[:, 0], 250)


def test_wfdb_that_is_cut_or_lacks_its_samples(tmp_path):
    header, samples = write_wfdb(tmp_path), tmp_path / "record.dat"
    samples.write_bytes(samples.read_bytes()[:6003])
    assert "1000 of 2999" in open_signal(header).notes[1]
    with pytest.raises(CardiobusError, match="no channel 'v9'. Choose from: 0 'II', 1 'aVR', 2 'RESP'"):
        read(header, "V9")
    samples.unlink()
    with pytest.raises(CardiobusError, match="record.dat is missing"):
        read(header)


@pytest.mark.parametrize("coding", ["16", "212", "516", "quiet 212"])
def test_wfdb_samples_alone_ask_for_their_header(tmp_path, coding):
    write_wfdb(tmp_path, coding.split()[-1]).unlink()
    if "quiet" in coding:
        (tmp_path / "record.dat").write_bytes(b"\xcc\x33\xd6" * 3000)
    with pytest.raises(CardiobusError, match=r"Put the record's \.hea file beside it"):
        read(tmp_path / "record.dat")


@pytest.mark.parametrize("kind", [pyedflib.FILETYPE_EDFPLUS, pyedflib.FILETYPE_BDFPLUS])
def test_edf_and_bdf_at_the_rate_of_their_ecg(tmp_path, kind):
    record = read(write_edf(tmp_path, kind))
    assert_holds(record, ecg(), 250, 2e-4)
    assert [(event.t, event.text) for event in record.events] == [(2.5, "lights off")]
    assert read(tmp_path / "night", "eeg fpz").rate == 500


def test_an_anonymised_edf_has_no_date(tmp_path):
    path = write_edf(tmp_path)
    content = path.read_bytes()
    assert open_signal(path).started is not None
    path.write_bytes(content[:88] + b"Startdate X X X X".ljust(80) + b"01.01.85" + content[176:])
    assert open_signal(path).started is None


def test_a_discontinuous_edf_has_its_gap(tmp_path):
    path = write_edf(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+11", b"+14"))
    assert_holds(read(path), np.insert(ecg(), 2750, np.full(750, np.nan)), 250, 2e-4)


def test_xdf_picks_the_ecg_stream_with_its_gap_and_markers(tmp_path):
    record = read(write_xdf(tmp_path, np.r_[:1000, 2000:3000]))
    assert_holds(record, np.where(np.arange(3000) // 1000 == 1, np.nan, ecg()), 250)
    assert [(event.t, event.text) for event in record.events] == [(3.0, "go")]


@pytest.mark.parametrize("reset", [0, -4000, -300, 9000])
def test_xdf_markers_of_either_type_lie_where_pyxdf_puts_them(tmp_path, reset):
    """The amplifier's clock runs 40 ppm fast, and that of the markers is reset halfway."""
    t, chance = np.arange(20_000) / 25, np.random.default_rng(0)
    parts = [xdf_stream(1, "chest", "ECG", 25, 70 + t * (1 + 40e-6), np.zeros((len(t), 1)))]
    for second in range(0, 800, 5):
        clocks = {1: 70 + second * (1 + 40e-6), 2: 5000 + second + reset * (second >= 400), 3: 900.0 + second}
        for number, kind in ((2, "int32"), (3, "string")):
            row = [second] if kind == "int32" else [f"at {second}"]
            stream = xdf_stream(number, kind, "Markers", 0, [clocks[number] + 1], [row], kind)
            header = 5 + int.from_bytes(stream[1:5], "little")
            parts.append(stream[header if second else 0 :] if second % 50 == 0 else b"")
        for number, clock in clocks.items():
            error = chance.normal(0, 1e-4) + 0.05 * (second == 200)
            parts.append(xdf_chunk(4, number, struct.pack("<dd", clock, 100 + second - clock + error)))
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + b"".join(parts))
    found = {event.text: event.t for event in read(tmp_path / "a.xdf").events}
    wanted = {text: second + 1 for second in range(0, 800, 50) for text in (f"{second}", f"at {second}")}
    assert found == pytest.approx(wanted, abs=0.002)
    if reset != -300:  # Where the two runs of the clock overlap, pyxdf cannot tell them apart.
        chest, *others = pyxdf.load_xdf(tmp_path / "a.xdf")[0]
        for stream in others:
            places = np.interp(stream["time_stamps"], chest["time_stamps"], t)
            assert [found[str(text)] for (text,) in stream["time_series"]] == pytest.approx(places, abs=0.002)


def test_xdf_without_an_ecg_has_no_signal_and_streams_are_not_mixed(tmp_path):
    scalp = xdf_stream(1, "amp", "", 250, np.arange(3000) / 250, NOISE[:, None])
    keys = xdf_stream(2, "keys", "Keyboard", 0, [2.0], [[65]], "int32")
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + scalp + keys)
    record = read(tmp_path / "a.xdf")
    assert record.signal.kind == "other" and [(event.t, event.text) for event in record.events] == [(2, "65")]
    with pytest.raises(CardiobusError, match="several streams"):
        read(tmp_path / "a.xdf", "amp,keys")


def test_xdf_reads_as_pyxdf_does():
    path = data("wild/polar_over_lsl.xdf")
    (stream,), _ = pyxdf.load_xdf(path, select_streams=[{"type": "ECG"}])
    assert_holds(read(path), stream["time_series"][:, 0] / 1000, 130)


@pytest.mark.parametrize("write", [write_matlab, write_hdf5])
def test_named_arrays(tmp_path, write):
    assert_holds(read(write(tmp_path)), ecg(), 250)


@pytest.mark.parametrize(
    "name, lines",
    [
        (
            "am.info",
            ["Sampling frequency: 250 Hz", "Row\tSignal\tGain\tBase\tUnits", "1\tlead II\t1000\t5\tmV"],
        ),
        ("am.hea", ["am 1 250 3000", "am.mat 16+24 1000(5)/mV 16 0 0 0 0 II"]),
    ],
)
def test_physionet_matlab_with_either_companion(tmp_path, name, lines):
    scipy.io.savemat(tmp_path / "am.mat", {"val": np.rint(1000 * ecg()[None] + 5).astype("<i2")}, format="4")
    with pytest.raises(CardiobusError, match=".info or .hea"):
        read(tmp_path / "am.mat")
    saved(tmp_path, lines, name)
    assert_holds(read(tmp_path / "am.mat"), ecg(), 250)


def test_matlab_that_claims_a_petabyte_is_not_given_the_memory(tmp_path):
    (tmp_path / "a.mat").write_bytes(
        np.array([0, 2**24, 2**23, 0, 4], "<i4").tobytes() + b"val\0" + b"1" * 800
    )
    with pytest.raises(CardiobusError, match="Not enough bytes"):
        read(tmp_path / "a.mat", rate=250)


def test_xdf_that_is_cut_is_read_up_to_there(tmp_path):
    path = write_xdf(tmp_path)
    assert "cut short" not in str(open_signal(path).notes)
    path.write_bytes(path.read_bytes()[:10_000])
    assert "cut short" in str(open_signal(path).notes)
    assert_holds(record := read(path), ecg()[: len(record.samples)], 250)


def test_a_recording_of_ours_gives_all_its_channels_or_one(tmp_path):
    path, wanted = recordings.record(tmp_path, 24), recordings.samples(0, 24 * recordings.RATE)
    np.testing.assert_array_equal(read(path).samples, wanted)
    np.testing.assert_array_equal(read(path, "breath").samples, wanted[:, 1:])


def test_the_simulated_patient_is_named_like_a_file():
    reader = open_signal("sim:af,murmur,rate=1000,seed=3")
    assert (reader.signal.kind, reader.signal.rate, reader.length) == ("ecg+pcg", 1000, None)
    assert reader.duration == 120
    with pytest.raises(CardiobusError, match="knows no 'fib'. Choose from: .*af"):
        open_signal("sim:fib")


def test_the_common_formats_load_no_heavy_library(tmp_path):
    files = [str(write(tmp_path)) for write in (write_wfdb, write_edf, write_xdf, write_text)]
    script = f"import sys, cardiobus; list(map(cardiobus.read, {files})); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", script], text=True).split()
    assert "numpy" in loaded and not {"pandas", "wfdb", "scipy", "numba"} & set(loaded)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]), allow_pickle=True)
    with pytest.raises(CardiobusError):
        read(tmp_path / "a.npy", rate=250)


def test_audio_is_an_ecg_only_if_it_looks_like_one(tmp_path):
    assert open_signal(write_wav(tmp_path)).signal.kind == "ecg"
    soundfile.write(tmp_path / "b.flac", read("sim:pcg").samples[:30_000], 2000)
    assert open_signal(tmp_path / "b.flac").signal.kind == "pcg"


def test_the_ecg_is_found_among_unnamed_columns(tmp_path):
    t = np.arange(3000) / 250
    pulse_wave = np.maximum(np.sin(2 * np.pi * 1.2 * t), 0) ** 2
    others = [np.arange(3000) % 200, NOISE, pulse_wave, np.sin(2 * np.pi * 50 * t), t % 1 < 0.5, 0 * t]
    np.save(tmp_path / "a.npy", np.column_stack([*others[:3], ecg(), *others[3:]]))
    record = read(tmp_path / "a.npy", rate=250)
    assert len(record.channels) == 1
    assert_holds(record, ecg(), 250)


def test_trigger_pulses_and_resets_are_no_ecg_but_a_mouse_s_heart_is(tmp_path):
    t = np.arange(3000) / 250
    others = [NOISE, (t % 0.6 < 0.03) * -1.0 + NOISE / 500, t % 1.9 + NOISE / 500]
    np.save(tmp_path / "a.npy", np.column_stack(others))
    assert open_signal(tmp_path / "a.npy", rate=250).signal.kind == "other"
    np.save(tmp_path / "a.npy", np.column_stack([NOISE, ecg()]))
    assert "channel 1 'column 2' as ECG (by waveform)" in open_signal(tmp_path / "a.npy", rate=1800).notes[0]


def test_the_best_lead_comes_first(tmp_path):
    lines = ["I,V1", *(f"{a},{b}" for a, b in zip(NOISE, ecg(), strict=True))]
    assert [channel.name for channel in read(saved(tmp_path, lines), rate=250).channels] == ["V1", "I"]


def write_text(folder):
    return saved(folder, ["time;ecg", *(f"10:00:{i / 250:06.3f};{v}" for i, v in enumerate(ecg()[:100]))])


@pytest.mark.parametrize("write", [write_wfdb, write_edf, write_xdf, write_matlab, write_wav, write_text])
def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path, write):
    path, random = write(tmp_path), np.random.default_rng(0)
    whole, refused = path.read_bytes(), 0
    for _ in range(25):
        damaged = bytearray(whole[: random.choice([len(whole), random.integers(1, min(len(whole), 300))])])
        for place in random.integers(0, min(len(damaged), 1500), 4):
            damaged[place] = random.choice(list(b"\0\xff09-,.\n"))
        path.write_bytes(damaged)
        try:
            reader = open_signal(path)
            assert len(next(reader.chunks(50)).samples) == min(50, reader.length)
        except CardiobusError as error:
            assert str(error).startswith(str(path)) and "\n" not in str(error)
            refused += 1
    assert refused


TRUE_BPM = {"two_leads_inverted.edf": 116.4}
"""The table's 107 averages over 160 s with the electrodes off. This is sleepecg's median over the file."""


def wild():
    table = DATA / "wild" / "expected.csv"
    return (
        list(csv.DictReader(table.read_text().splitlines())) if table.exists() else [{"file": "expected.csv"}]
    )


@pytest.mark.parametrize("row", wild(), ids=lambda row: row["file"])
def test_real_files_give_their_rate_and_heart_rate(row):
    path = data(f"wild/{row['file']}")
    options = {
        key: float(value) if key == "rate" else value
        for key, value in [row["flags"][2:].split() or ("kind", None)]
    }
    summary = analyze(path, **options).summary
    assert summary["mean_hr_bpm"] == pytest.approx(TRUE_BPM.get(row["file"], float(row["bpm"])), rel=0.05)
    assert summary["rate_hz"] == (pytest.approx(float(row["rate_hz"]), rel=0.01) if row["rate_hz"] else None)


def test_real_files_of_other_makers_give_their_rate_and_have_a_heart_or_none():
    for row in csv.DictReader(data("cases/expected.csv").read_text().splitlines()):
        signal = open_signal(data(f"cases/{row['file']}")).signal
        kind = "other" if row["bpm"] == "none" else "ecg" if row["rate_hz"] else "rr"
        assert (signal.kind, signal.rate) == (kind, pytest.approx(float(row["rate_hz"] or 1000), 1e-3)), row
