"""The simulated ECG in the formats of other makers, each written from the format's description.

A writer takes a folder and returns the file to name. It holds `ecg()`, and most have a marker "go" at 3 s.
"""

import gzip
import json
import struct
import zipfile
import zlib

import numpy as np

from support.files import ecg, saved

RATE = 250
BREATH = np.sin(np.arange(3000) / 200).round(4)
RR = np.random.default_rng(1).integers(700, 1100, 60) / 1000


def microvolts():
    return np.rint(1000 * ecg()).astype("<i2")


def labchart(folder, timed=True, mark=".", blocks=1):
    head = ["Interval=\t0.004 s", "ExcelDateTime=\t4.5e+04\t03/15/23 00:00:00", "TimeFormat=\tStartOfBlock"]
    head += ["DateFormat=\t", "ChannelTitle=\tL/m -> L/s\tECG", "Range=\t10.000 V\t2000.0 µV"]
    rows = [
        f"{i / RATE}\t" * timed + f"{b}\t{v}"
        for i, (b, v) in enumerate(zip(BREATH, microvolts(), strict=True))
    ]
    rows[750] += "\t#* go "
    return saved(
        folder, [line.replace(".", mark) for line in [*head, *rows] * blocks], "chart.txt", "cp1252", "\r\n"
    )


def acqknowledge(folder, timed=True, separator="\t", counts="3000"):
    head = ["rest.acq", "4 msec/sample", "2 channels", "RSP - RSP100C", "Volts", "Analog input", "mV"]
    table = [["min", "CH1", "CH2"], ["", counts, counts]][: 1 + bool(counts)]
    table += [[f"{i / RATE / 60:.4g}", b, v] for i, (b, v) in enumerate(zip(BREATH, ecg(), strict=True))]
    rows = (separator.join(map(str, row[not timed :])) + separator for row in table)
    return saved(folder, [*head, *rows], "biopac.txt")


def withings(folder, dates=("2022-05-03T10:30:30+02:00",)):
    rows = (f'{date},1,250,12,1,"[{",".join(map(str, microvolts()))}]",,' for date in dates)
    head = "date,type,frequency,duration,wearposition,signal,doctor_assessment,doctor_name"
    return saved(folder, [head, *rows], "signal.csv")


def movesense_packets(size=15):
    counts = np.rint(ecg() / 0.38147e-3).astype(int).reshape(-1, size)
    return [{"Samples": row, "Timestamp": 5000 + 4 * size * i} for i, row in enumerate(counts.tolist())]


def movesense(folder):
    motion = [{"Timestamp": 5000 + i, "ArrayAcc": [{"x": 0.1, "y": 9.8, "z": 0}]} for i in range(4000)]
    return saved(folder, [json.dumps({"Meas": {"Acc": motion[:20], "ECG": movesense_packets()}})], "log.json")


def bids(folder, inherited=False):
    (folder := folder / "sub-01" / "func").mkdir(parents=True, exist_ok=True)
    sidecar = {"SamplingFrequency": RATE, "StartTime": -2, "Columns": ["respiratory", "cardiac"]}
    sidecar["cardiac"] = {"Units": "uV"}
    name = "../../task-rest_physio.json" if inherited else "sub-01_task-rest_physio.json"
    saved(folder, [json.dumps(sidecar)], name)
    saved(folder, ["onset\tduration\ttrial_type", "1.0\tn/a\tgo"], "sub-01_task-rest_events.tsv")
    text = "".join(f"{b}\t{v}\n" for b, v in zip(BREATH, microvolts(), strict=True))
    (path := folder / "sub-01_task-rest_physio.tsv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    return path


def brainvision(folder, coding="INT_16", orientation="MULTIPLEXED", marks=()):
    values = np.column_stack([100 * BREATH, 2 * microvolts()])
    values = values.T if orientation == "VECTORIZED" else values
    if coding == "ASCII":
        np.savetxt(folder / "night.eeg", values, "%g", header="Cz ECG", comments="")
    else:
        values.astype({"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}[coding]).tofile(
            folder / "night.eeg"
        )
    marks = ["New Segment,,1,1,0,20240131100000000000", "Comment,go,751,1,0", *marks]
    saved(folder, ["[Marker Infos]", *(f"Mk{i}={mark}" for i, mark in enumerate(marks, 1))], "night.vmrk")
    lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]", "DataFile=night.eeg"]
    lines += [
        "MarkerFile=night.vmrk",
        f"DataFormat={'ASCII' if coding == 'ASCII' else 'BINARY'}",
        "SkipLines=1",
    ]
    lines += [f"DataOrientation={orientation}", "NumberOfChannels=2", "SamplingInterval=4000"]
    lines += [f"BinaryFormat={coding}", "[Channel Infos]", "Ch1=Cz,,0.1", "Ch2=ECG,,0.5,µV"]
    return saved(
        folder, [*lines, "[Coordinates]", "Ch2=0,0,0", "[Comment]", "SamplingInterval=1"], "night.vhdr"
    )


def biopac(folder, compressed=False):
    """Revision 45. The ECG has half the rate of the first channel."""
    channels = [("EDA", "uS", np.repeat(microvolts(), 2) * 0, 1), ("ECG100C", "mV", microvolts(), 2)]
    data = bytearray(13104)
    struct.pack_into("<iih4xd", data, 2, 45, len(data), len(channels), 2.0)
    struct.pack_into("<i", data, 1936, compressed)
    for name, unit, values, divider in channels:
        fields = (262, name.encode(), unit.encode(), len(values), 0.001, 0.0, divider)
        data += struct.pack("<i2x40s22x20sidd142xh10x", *fields)
    data += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(channels)
    if not compressed:
        data += np.column_stack([channels[0][2][::2], microvolts(), channels[0][2][1::2]]).tobytes()
    data += struct.pack("<iii6xh3s", 15, 1, 1500, 2, b"go") + b"\x44\x33\x22\x11" + bytes(6 + 38)
    for _, _, values, _ in channels * compressed:
        packed = zlib.compress(values.tobytes())
        data += struct.pack("<52xii", values.nbytes, len(packed)) + packed
    (folder / "rest.acq").write_bytes(data + bytes(84))
    return folder / "rest.acq"


def ishne(folder):
    header = bytearray(b"ISHNE1.0".ljust(530, b"\0"))
    struct.pack_into("<4i", header, 10, 8, 3000, 522, 530)
    struct.pack_into("<3h6x3h3h", header, 138, 31, 1, 2024, 10, 0, 0, 2, 11, 6)
    struct.pack_into("<2h", header, 206, 1000, 500)
    struct.pack_into("<h", header, 272, RATE)
    (folder / "day.ecg").write_bytes(header + np.column_stack([-microvolts(), 2 * microvolts()]).tobytes())
    return folder / "day.ecg"


def dicom(folder):
    from pydicom import Dataset
    from pydicom.dataset import FileMetaDataset

    def item(**fields):
        made = Dataset()
        made.update(fields)
        return made

    def group(values, originality):
        channel = item(ChannelSourceSequence=[item(CodeMeaning="Lead II")], ChannelSensitivity=0.5)
        channel.ChannelSensitivityUnitsSequence = [item(CodeValue="uV")]
        made = item(WaveformOriginality=originality, NumberOfWaveformChannels=1, SamplingFrequency=RATE)
        made.update({"NumberOfWaveformSamples": len(values), "ChannelDefinitionSequence": [channel]})
        made.update({"WaveformBitsAllocated": 16, "WaveformSampleInterpretation": "SS"})
        made.add_new("WaveformData", "OW", (2 * values).tobytes())
        return made

    dataset = item(SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.1", SOPInstanceUID="1.2.3")
    dataset.WaveformSequence = [group(microvolts()[:300], "DERIVED"), group(microvolts(), "ORIGINAL")]
    dataset.WaveformAnnotationSequence = [item(UnformattedTextValue="go", ReferencedSamplePositions=751)]
    dataset.file_meta = FileMetaDataset(item(TransferSyntaxUID="1.2.840.10008.1.2.1"))
    dataset.save_as(folder / "rest.dcm", enforce_file_format=True)
    return folder / "rest.dcm"


def hl7_aecg(folder, encoding="utf-8"):
    def series(values):
        return f"""<component><sequenceSet>
          <component><sequence><code code="TIME_ABSOLUTE"/><value><head value="20240131100000.000"/>
            <increment value="4" unit="ms"/></value></sequence></component>
          <component><sequence><code code="MDC_ECG_LEAD_II"/><value><origin value="-0.01" unit="mV"/>
            <scale value="0.5" unit="uV"/><digits>{" ".join(map(str, 2 * values + 20))}</digits></value>
          </sequence></component></sequenceSet></component>"""

    def annotation(code, text):
        return f"""<component><annotation><code code="{code}"/><value>{text}</value><support><supportingROI>
          <component><boundary><code code="TIME_ABSOLUTE"/><value><low value="20240131100003.000"/></value>
          </boundary></component></supportingROI></support></annotation></component>"""

    text = f"""<?xml version="1.0" encoding="{encoding}"?><AnnotatedECG xmlns="urn:hl7-org:v3">
      <component><series>{series(microvolts())}
        <derivation><derivedSeries>{series(microvolts()[:300])}</derivedSeries></derivation>
        <subjectOf><annotationSet>{annotation("MDC_ECG_WAVC", "P")}{annotation("NOTE", "go")}</annotationSet>
        </subjectOf></series></component></AnnotatedECG>"""
    return saved(folder, [text], "rest.xml", encoding)


def workbook(folder, clock=False):
    import xlsxwriter

    with xlsxwriter.Workbook(folder / "lab.xlsx") as book:
        book.add_worksheet("About").write_column(0, 0, ["Subject", "Ada"])
        sheet, style = book.add_worksheet("Data"), book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss.000"})
        sheet.write_row(2, 1, ["time", "ECG (mV)", "event"])
        seconds = np.arange(3000) / RATE
        sheet.write_column(3, 1, 45000.5 + seconds / 86400 if clock else seconds, style if clock else None)
        sheet.write_column(3, 2, ecg())
        sheet.write(753, 3, "go")
    return folder / "lab.xlsx"


def parquet(folder):
    from arro3.core import Array, DataType, Table
    from arro3.io import write_parquet

    nanoseconds = 1_700_000_000 * 10**9 + np.arange(3000) * 4_000_000
    columns = {"when": Array.from_numpy(nanoseconds).cast(DataType.timestamp("ns"))}
    columns["ecg_uV"] = Array.from_numpy(microvolts())
    columns["event"] = Array([None] * 750 + ["go"] * 2250, DataType.string())
    write_parquet(Table.from_pydict(columns), folder / "a.parquet", compression="snappy")
    return folder / "a.parquet"


def zipped(folder, *paths):
    """By default BrainVision's three files, among what a Mac and an author add."""
    paths = paths or [brainvision(folder).with_suffix(suffix) for suffix in (".vhdr", ".vmrk", ".eeg")]
    with zipfile.ZipFile(folder / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", "Recorded in 2024")
        for path in paths:
            archive.write(path, f"study/{path.name}")
            archive.writestr(f"__MACOSX/study/._{path.name}", b"\0")
    return folder / "all.zip"


def fit(folder, intervals=RR, pause_s=0):
    """A record each few seconds, intervals in threes, and a pause of the timer after half of them."""

    def definition(local, number, *fields):
        return struct.pack("<BxBHB", 0x40 | local, 0, number, len(fields)) + bytes(np.ravel(fields).tolist())

    stamp, now = (253, 4, 0x86), 1_000_000_000.0
    body = (
        definition(0, 20, stamp)
        + definition(1, 78, (0, 10, 0x84))
        + definition(2, 21, stamp, (0, 1, 0), (1, 1, 0))
    )
    for i, three in enumerate(np.reshape(intervals, (-1, 3))):
        if pause_s and i == len(intervals) // 6:
            body += struct.pack("<BIBB", 2, round(now), 0, 4)
            now += pause_s
        now += three.sum()
        body += struct.pack("<BI", 0, round(now)) * (i % 2 == 0)
        body += struct.pack("<B5H", 1, *np.rint(1000 * three).astype(int), 0xFFFF, 0xFFFF)
    (folder / "run.fit").write_bytes(
        struct.pack("<BBHI4s", 12, 16, 2000, len(body), b".FIT") + body + bytes(2)
    )
    return folder / "run.fit"


def m4a(folder, sound, rate):
    import av

    with av.open(str(folder / "memo.m4a"), "w") as container:
        stream = container.add_stream("aac", rate, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.float32(sound)[None], "fltp", "mono")
        frame.rate, frame.pts = rate, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return folder / "memo.m4a"


MARKED = (labchart, bids, brainvision, biopac, dicom, hl7_aecg, workbook, parquet, zipped)
UNMARKED = (acqknowledge, withings, movesense, ishne)
