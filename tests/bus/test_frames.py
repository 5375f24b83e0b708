import random

import msgpack
import pytest

from cardiobus.bus.frame import MAX_BYTES, BadFrame, body, pack, unpack
from cardiobus.heart.events import Beat
from cardiobus.runtime.messages import Block

BLOCK = Block(0, 2, 500.0, 1.0, data=bytes(8), events=[Beat(t=0.0, decided=0.002)])
MESSAGE = pack("raw", "anna/ü", "0123456789abcdef", 7, 1.5, BLOCK)


def test_a_frame_is_plain_msgpack_behind_its_key():
    key, _, payload = MESSAGE.partition(b"\0")
    frame = msgpack.unpackb(payload)
    assert key.decode() == "raw/anna/ü/"
    assert (frame["v"], frame["seq"], frame["body"]["events"][0]["type"]) == (1, 7, "beat")
    assert body(unpack(MESSAGE), Block) == BLOCK


@pytest.mark.parametrize(
    ("message", "fault"),
    [
        (b"", "malformed"),
        (b"raw/a/\0" + b"\x91" * 100_000, "malformed"),
        (b"raw/a/\0" + msgpack.packb({"v": 1}), "malformed"),
        (b"raw/a/\0" + msgpack.packb({"v": 2, "other": "fields"}), "unknown-version"),
        (MESSAGE.replace(b"\xa1v\x01", b"\xa1v\x02"), "unknown-version"),
        (MESSAGE + bytes(MAX_BYTES), "oversized"),
    ],
    ids=range(6),
)
def test_a_bad_frame_is_named(message, fault):
    with pytest.raises(BadFrame, match=fault):
        unpack(message)


def test_a_damaged_frame_raises_nothing_but_bad_frame():
    dice, refused = random.Random(0), 0
    for _ in range(5000):
        damaged = bytearray(MESSAGE)
        for _ in range(dice.randint(1, 4)):
            at = dice.randrange(len(damaged))
            damaged[at : at + dice.randint(0, 2)] = dice.randbytes(dice.randint(0, 2))
        try:
            body(unpack(bytes(damaged)), Block)
        except BadFrame:
            refused += 1
    assert refused > 2500
