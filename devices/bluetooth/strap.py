"""RR intervals from any strap with the standard Heart Rate service: `strap:[ADDRESS]`."""

import struct

from bleak.uuids import normalize_uuid_16

from ...heart.signal import RR_TICKS, Signal
from ..device import Packet
from .peripheral import Advertiser, Peripheral

SERVICE = normalize_uuid_16(0x180D)

WIDE_RATE, CONTACT, TELLS_CONTACT, HAS_ENERGY, HAS_INTERVALS = (1 << bit for bit in range(5))
TICKS_PER_S = 1024
REPORTS_WITHOUT_INTERVALS = 10


class Strap(Peripheral):
    title = "heart-rate strap"
    signal = Signal(RR_TICKS)
    characteristic = normalize_uuid_16(0x2A37)
    burst_s = 1.0
    _reports_without_rr = 0

    @staticmethod
    def recognises(advertiser: Advertiser) -> bool:
        return SERVICE in advertiser.services

    def decode(self, data: bytes) -> Packet:
        flags = data[0] if data else 0
        start = 1 + (2 if flags & WIDE_RATE else 1) + (2 if flags & HAS_ENERGY else 0)
        if len(data) < start or (flags & HAS_INTERVALS and (len(data) - start) % 2):
            return Packet(after_loss=True)
        if flags & TELLS_CONTACT and not flags & CONTACT:
            return Packet(after_loss=True, remark="The strap has no skin contact. Moisten and tighten it.")
        ticks = [n for (n,) in struct.iter_unpack("<H", data[start:])] if flags & HAS_INTERVALS else []
        self._reports_without_rr = 0 if ticks else self._reports_without_rr + 1
        if self._reports_without_rr >= REPORTS_WITHOUT_INTERVALS:
            # The rate in each report is an average: beats made up from it would have a false rhythm.
            return Packet(remark="The sensor sends no RR intervals. Use a chest strap that does.")
        return Packet(after_loss=True) if 0 in ticks else Packet(intervals=[n / TICKS_PER_S for n in ticks])
