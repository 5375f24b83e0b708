"""The wireless stethoscope of Ren et al. (2018): `stethoscope:[ADDRESS][,order=little]`.

The paper gives 1 kHz, 12 bits and ten samples a notification, but not their byte order.
"""

import numpy as np
from bleak.uuids import normalize_uuid_16

from ...heart.signal import Channel, Signal
from ..device import Packet, check_choice
from .peripheral import Advertiser, Peripheral

SERVICE = normalize_uuid_16(0xFFF0)
ORDERS = {"little": "<u2", "big": ">u2"}
LEVELS = 1 << 12


class BleStethoscope(Peripheral):
    title = "stethoscope"
    signal = Signal(1000.0, (Channel("stethoscope", "pcg", ""),))
    characteristic = normalize_uuid_16(0xFFF7)

    def __init__(self, address: str, order: str = "little") -> None:
        super().__init__(address)
        check_choice("order", order, ORDERS)
        self._order = order

    @staticmethod
    def recognises(advertiser: Advertiser) -> bool:
        return SERVICE in advertiser.services

    def decode(self, data: bytes) -> Packet:
        if len(data) % 2:
            return Packet(after_loss=True)
        counts = np.frombuffer(data, ORDERS[self._order])
        if np.any(counts >= LEVELS):
            other = "big" if self._order == "little" else "little"
            remark = f"The stethoscope's samples exceed 12 bits. Try order={other}."
            return Packet(np.full(len(counts), np.nan), remark=remark)
        return Packet(counts / (LEVELS / 2) - 1)
