"""Bluetooth LE sensors in software, behind the real bleak: only its back ends are replaced."""

import asyncio
from dataclasses import dataclass, field

import bleak
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakDeviceNotFoundError
from bleak.uuids import normalize_uuid_str

from cardiobus.devices.bluetooth import peripheral


@dataclass
class Sensor:
    """`replies` maps what may be written to the notification that answers it."""

    address: str
    name: str
    service: str
    characteristics: list[str]
    replies: dict = field(default_factory=dict)
    written: list = field(default_factory=list)
    listeners: dict = field(default_factory=dict)
    in_range: bool = True

    def listening(self, characteristic):
        return normalize_uuid_str(characteristic) in self.listeners

    def notify(self, characteristic, data):
        loop, callback = self.listeners[normalize_uuid_str(characteristic)]
        loop.call_soon_threadsafe(callback, bytearray(data))


def install(monkeypatch, *sensors):
    class Scanner(BaseBleakScanner):
        def __init__(self, callback, services, mode, **_):
            super().__init__(callback, services)

        async def start(self):
            for one in sensors:
                advert = AdvertisementData(one.name, {}, {}, [normalize_uuid_str(one.service)], None, -60, ())
                if one.in_range:
                    self.create_or_update_device(one.address, one.address, one.name, None, advert)

        async def stop(self):
            pass

    class Client(BaseBleakClient):
        mtu_size = 232
        sensor = None
        pair = unpair = stop_notify = read_gatt_descriptor = write_gatt_descriptor = None

        @property
        def is_connected(self):
            return bool(self.sensor and self.sensor.in_range)

        async def connect(self, pair, **_):
            self.sensor = next((s for s in sensors if s.address == self.address and s.in_range), None)
            if not self.sensor:
                raise BleakDeviceNotFoundError(self.address)
            self.services = BleakGATTServiceCollection()
            service = BleakGATTService(None, 0, normalize_uuid_str(self.sensor.service))
            self.services.add_service(service)
            for handle, uuid in enumerate(map(normalize_uuid_str, self.sensor.characteristics), 1):
                self.services.add_characteristic(
                    BleakGATTCharacteristic(
                        None, handle, uuid, ["read", "write", "notify"], lambda: 20, service
                    )
                )

        async def disconnect(self):
            if self.sensor:
                self.sensor.listeners.clear()
            self.sensor = None

        async def start_notify(self, characteristic, callback, **_):
            self.sensor.listeners[characteristic.uuid] = asyncio.get_running_loop(), callback

        async def read_gatt_char(self, characteristic, **_):
            return bytearray([87])

        async def write_gatt_char(self, characteristic, data, response):
            self.sensor.written.append(bytes(data).hex())
            if reply := self.sensor.replies.get(bytes(data).hex()):
                self.sensor.notify(characteristic.uuid, bytes.fromhex(reply))

    monkeypatch.setattr(bleak, "get_platform_scanner_backend_type", lambda: (Scanner, "fake"))
    monkeypatch.setattr(bleak, "get_platform_client_backend_type", lambda: (Client, "fake"))
    monkeypatch.setattr(peripheral, "SCAN_S", 0.01)
