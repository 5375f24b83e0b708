"""The overview that a page is sent twice a second, and the part of it that a token may see."""

from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from ....heart.signal import LEADING, Signal
from ..access.tokens import Token
from .alarms import Alarm
from .vitals import VitalSigns


class Tile(Struct):
    """One source of one subject. `mode` is playing, connecting, stopped, ended or unreachable.

    While it plays it has a `stream`, and `channels` lists those of its `signal` that are sent as traces.
    `settings` holds those in force for it, by service.
    `name` is the sensor's, and `origin` the bus time of its first sample. Of a subject's tiles, the one of
    the lowest `rank` gives the rate and rhythm.
    """

    source: str
    subject: str
    input: str
    sensor: bool
    mode: str
    speed: float
    time_s: float
    recording: str | None
    settings: dict[str, dict[str, Any]]
    stream: str | None = None
    signal: Signal | None = None
    channels: list[int] = []
    burst_s: float = 0.0
    vitals: VitalSigns | None = None
    name: str = ""
    origin: float = 0.0
    rank: int = len(LEADING)


class Overview(Struct, tag="overview"):
    """`time` is the bus's. `faults` are the services' own troubles, which may name any subject or path.

    `spare_cores` are those of the gateway's machine. A page on it draws less often while they are few.
    """

    time: float
    tiles: list[Tile]
    alarms: list[Alarm]
    faults: list[str]
    spare_cores: float | None = None

    def seen_by(self, token: Token) -> "Overview":
        return replace(
            self,
            tiles=[tile for tile in self.tiles if token.sees(tile.subject)],
            alarms=[alarm for alarm in self.alarms if token.sees(alarm.subject)],
            faults=self.faults if token.manages else [],
        )
