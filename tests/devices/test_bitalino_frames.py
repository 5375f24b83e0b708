import random

import numpy as np
import pytest

from cardiobus.devices.bitalino import protocol
from cardiobus.devices.bitalino.decoder import CONFIRMING_FRAMES, Decoder
from cardiobus.devices.bitalino.emulator import EmulatedBitalino, InterpolatedSignal, fit
from cardiobus.devices.bitalino.sensors import Wiring


@pytest.mark.parametrize(
    ("wire", "sequence", "digital", "counts"),
    [("c0 c7 1d", 1, 0b1100, [496]), ("d5 5f 15 80 00 fc af 5f", 5, 0b1010, [1023, 0, 512, 341, 63, 21])],
)
def test_frames_as_the_vendor_decodes_them(wire, sequence, digital, counts):
    frame = bytes.fromhex(wire)
    assert protocol.is_intact(frame)
    assert (protocol.sequence_of(frame), protocol.counts_of(frame, len(counts))) == (sequence, counts)
    assert protocol.encode(sequence, counts, digital) == frame


def stream(channels, frames, chance):
    counts = [[chance.randrange(1 << bits) for bits in protocol.BITS[:channels]] for _ in range(frames)]
    return np.array(counts), b"".join(protocol.encode(i, row) for i, row in enumerate(counts))


def decode(channels, data, chance):
    decoder, rows, at = Decoder(channels), [], 0
    while at < len(data):
        size = chance.randint(1, 60)
        rows.append(decoder.push(data[at : at + size]))
        at += size
    return np.concatenate(rows)


@pytest.mark.parametrize("channels", range(1, 7))
def test_dropped_bytes_leave_a_gap_of_the_right_length_and_no_false_sample(channels):
    chance, size = random.Random(channels), protocol.frame_size(channels)
    counts, data = stream(channels, 80, chance)
    assert np.array_equal(decode(channels, data, chance), counts[:-CONFIRMING_FRAMES])
    for _ in range(400):
        at, dropped = chance.randrange(10 * size, 30 * size), chance.randint(1, 14 * size)
        rows = decode(channels, data[:at] + data[at + dropped :], chance)
        good = np.isfinite(rows[:, 0])
        assert len(rows) == len(counts) - CONFIRMING_FRAMES
        assert np.array_equal(rows[good], counts[:-CONFIRMING_FRAMES][good])
        assert 0 < (~good).sum() <= dropped // size + CONFIRMING_FRAMES + 3


def test_every_flipped_bit_is_noticed():
    chance = random.Random(0)
    counts, data = stream(2, 40, chance)
    for bit in range(8 * 40, 8 * 80):
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        rows = decode(2, bytes(damaged), chance)
        good = np.isfinite(rows[:, 0])
        assert not good.all() and np.array_equal(rows[good], counts[:-CONFIRMING_FRAMES][good])


@pytest.mark.parametrize("channels", [1, 3, 6])
def test_noise_gives_no_sample(channels):
    chance = random.Random(1)
    for noise in (chance.randbytes(30_000), bytes(3000), b"\xff" * 3000):
        assert not len(decode(channels, noise, chance))


def test_channels_keep_their_order_and_get_physical_units():
    wiring = Wiring("A6:raw+A2:ecg:II+A1:pcg+A3:eda+A4:resp")
    assert [(c.name, c.kind, c.unit) for c in wiring.channels][:3] == [
        ("A6", "other", "V"),
        ("II", "ecg", "mV"),
        ("A1", "pcg", ""),
    ]
    values = wiring.physical(np.array([[256, 768, 512, 0, 32]], np.float32))
    assert values[0] == pytest.approx([1.65, 0.75, -0.5, 12.5, -50])


@pytest.mark.parametrize("rate", protocol.RATES)
def test_the_emulator_keeps_each_rate_and_ignores_questions_while_it_streams(rate):
    ramp = (np.arange(i, i + 100, dtype=np.float32)[:, None] / 3600 for i in range(0, 10_000, 100))
    board = EmulatedBitalino(InterpolatedSignal(ramp, 360))
    board.command(protocol.RATES[rate], 0)
    board.command(protocol.start_command([1]), 0)
    assert board.command(protocol.VERSION, 0) == b""
    rows = Decoder(1).push(b"".join(board.frames(now / 10) for now in range(101)))
    assert len(rows) == 10 * rate + 1 - CONFIRMING_FRAMES
    assert Wiring("A2").physical(rows)[:, 0] == pytest.approx(np.arange(len(rows)) / rate / 10, abs=0.0015)


def test_only_a_record_that_would_clip_is_scaled():
    assert fit(np.array([[-1.0], [np.nan], [1.4]])) == (0, 1)
    zero, gain = fit(np.array([[900.0], [1300.0]]))
    assert zero == 1100 and 1 < 200 * gain < 1.5


def test_endless_digits_are_no_firmware():
    assert protocol.firmware(b"BITalino_v" + b"9" * 5000 + b".2\n") is None
