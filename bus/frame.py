"""The wire format: one ZeroMQ message of `topic/subject/`, a zero byte, and a msgpack map."""

from typing import Any

import msgspec

VERSION = 1
MAX_BYTES = 8 * 2**20
NOTICE = -1
"""The sequence number of a frame that belongs to no stream, and is neither kept nor resent."""


class Frame(msgspec.Struct, frozen=True, gc=False):
    v: int
    topic: str
    subject: str
    stream: str
    seq: int
    sent: float
    body: msgspec.Raw


class BadFrame(ValueError):
    """The one argument says how: malformed, oversized or unknown-version."""


class _Versioned(msgspec.Struct):
    v: int


def _plain(value: Any) -> Any:
    """Numpy's scalars travel as Python's."""
    if hasattr(value, "item"):
        return value.item()
    raise TypeError(f"a {type(value).__name__} cannot be sent")


encode = msgspec.msgpack.Encoder(enc_hook=_plain).encode
_decode_frame = msgspec.msgpack.Decoder(Frame).decode
_decoders: dict[Any, Any] = {}


def key(topic: str, subject: str | None = None) -> bytes:
    """The prefix to subscribe to, for one subject or for all."""
    return (f"{topic}/" if subject is None else f"{topic}/{subject}/").encode()


def pack(topic: str, subject: str, stream: str, seq: int, sent: float, body: Any) -> bytes:
    frame = Frame(VERSION, topic, subject, stream, seq, sent, body)
    return b"%b\0%b" % (key(topic, subject), encode(frame))


def unpack(message: bytes) -> Frame:
    if len(message) > MAX_BYTES:
        raise BadFrame("oversized")
    payload = message.partition(b"\0")[2]
    try:
        frame = _decode_frame(payload)
    except (ValueError, RecursionError):
        frame = None
    if (frame or decode(payload, _Versioned)).v != VERSION:
        raise BadFrame("unknown-version")
    if frame is None:
        raise BadFrame("malformed")
    return frame


def body(frame: Frame, kind: Any) -> Any:
    """The frame's body, checked against a type."""
    return decode(frame.body, kind)


def decode(payload: bytes | msgspec.Raw, kind: Any) -> Any:
    """msgpack, checked against a type."""
    if kind not in _decoders:
        _decoders[kind] = msgspec.msgpack.Decoder(kind).decode
    try:
        return _decoders[kind](payload)
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise BadFrame("malformed") from error
