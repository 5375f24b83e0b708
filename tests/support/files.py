"""A simulated ECG, and ways to save it as other programs do."""

import struct
from functools import cache

import numpy as np

from cardiobus.heart.simulator.patient import Patient


@cache
def ecg(rate=250, seconds=12):
    """In mV, to the microvolt."""
    return Patient("sinus", rate=rate).samples(0, round(seconds * rate))[:, 0].astype(float).round(3)


def saved(folder, lines, name="signal.csv", encoding="utf-8", end="\n"):
    (folder / name).write_bytes("".join(line + end for line in lines).encode(encoding))
    return folder / name


def assert_holds(record, values, rate, tolerance=1e-5):
    assert record.rate == rate
    np.testing.assert_allclose(record.samples[:, 0], values, atol=tolerance)


def xdf_chunk(tag, stream, content):
    body = struct.pack("<HI", tag, stream) + content
    return b"\x04" + struct.pack("<I", len(body)) + body


def xdf_stream(number, name, kind, rate, stamps, rows, coding="float32", unit=""):
    """A header and chunks of 50 samples. A stamp of None is left out."""
    channels = f"<channel><unit>{unit}</unit></channel>" * len(rows[0])
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(rows[0])}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{coding}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    samples, types = [], {"float32": "<f4", "int32": "<i4"}
    for stamp, row in zip(stamps, rows, strict=True):
        text = coding == "string"
        values = (
            bytes([1, len(row[0])]) + row[0].encode() if text else np.asarray(row, types[coding]).tobytes()
        )
        samples.append((b"\0" if stamp is None else b"\x08" + struct.pack("<d", stamp)) + values)
    parts = (samples[i : i + 50] for i in range(0, len(samples), 50))
    chunks = (xdf_chunk(3, number, bytes([1, len(part)]) + b"".join(part)) for part in parts)
    return xdf_chunk(2, number, header.encode()) + b"".join(chunks)
