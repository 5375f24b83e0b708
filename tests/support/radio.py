"""Bluetooth LE sensors in software: a mock of BlueZ on a D-Bus of our own, for the real bleak to talk to.

Like BlueZ, it keeps a link when its client dies, and a sensor that is connected does not advertise.
"""

import asyncio
import subprocess
import tempfile
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field

import pytest
from bleak.uuids import normalize_uuid_str

from cardiobus.devices.bluetooth import peripheral
from support import program

dbus = pytest.importorskip("dbus_fast", reason="BlueZ is Linux's")
dbus_aio = pytest.importorskip("dbus_fast.aio")

ADAPTER = "/org/bluez/hci0"
DEVICE, SERVICE, CHARACTERISTIC = (
    f"org.bluez.{name}1" for name in ("Device", "GattService", "GattCharacteristic")
)
CONFIG = """<busconfig><listen>unix:path={}/bus</listen><auth>EXTERNAL</auth><policy context="default">
<allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>"""


@dataclass
class Sensor:
    """`replies` maps what may be written to the notification that answers it."""

    address: str
    name: str
    service: str
    characteristics: list[str]
    replies: dict = field(default_factory=dict)
    written: list = field(default_factory=list)
    listeners: set = field(default_factory=set)
    in_range: bool = True
    connected: bool = False
    paired: bool = False
    wants_pairing: bool = False
    connections: int = 0
    bluez: "BlueZ" = None

    @property
    def path(self):
        return f"{ADAPTER}/dev_{self.address.replace(':', '_')}"

    @property
    def paths(self):
        uuids = map(normalize_uuid_str, self.characteristics)
        return {uuid: f"{self.path}/service0010/char{0x11 + i:04x}" for i, uuid in enumerate(uuids)}

    def listening(self, characteristic):
        return self.paths[normalize_uuid_str(characteristic)] in self.listeners

    def notify(self, characteristic, data):
        path = self.paths[normalize_uuid_str(characteristic)]
        self.bluez.loop.call_soon_threadsafe(self.bluez.change, path, CHARACTERISTIC, {"Value": bytes(data)})


class BlueZ:
    def __init__(self, sensors):
        self.sensors, self.loop, self.discovering = sensors, asyncio.new_event_loop(), False

    async def serve(self, address, ready, done):
        self.bus = await dbus_aio.MessageBus(address).connect()
        self.bus.add_message_handler(self.answer)
        await self.bus.request_name("org.bluez")
        ready.set()
        while not done.is_set():
            for sensor in self.sensors:
                if sensor.connected and not sensor.in_range:
                    self.link(sensor, False)
                elif self.discovering and sensor.in_range and not sensor.connected:
                    self.change(sensor.path, DEVICE, {"RSSI": -60})
            await asyncio.sleep(0.01)
        self.bus.disconnect()

    def change(self, path, interface, values):
        body = [interface, variants(values), []]
        self.bus.send(
            dbus.Message.new_signal(
                path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", body
            )
        )

    def link(self, sensor, on):
        sensor.connected, sensor.connections = on, sensor.connections + on
        sensor.listeners.clear()
        self.change(sensor.path, DEVICE, {"Connected": on, "ServicesResolved": on})

    def objects(self):
        found = {ADAPTER: {"org.bluez.Adapter1": {"Powered": True, "Roles": ["central"]}}}
        for each in self.sensors:
            service, uuid = f"{each.path}/service0010", normalize_uuid_str(each.service)
            device = {"Address": each.address, "Name": each.name, "Alias": each.name, "UUIDs": [uuid]}
            device |= {"Adapter": ADAPTER, "Paired": each.paired, "Trusted": False}
            found[each.path] = {
                DEVICE: device | {"Connected": each.connected, "ServicesResolved": each.connected}
            }
            found[service] = {SERVICE: {"UUID": uuid, "Device": each.path}}
            for uuid, path in each.paths.items():
                found[path] = {
                    CHARACTERISTIC: {"UUID": uuid, "Service": service, "Flags": ["write", "notify"]}
                }
        return {
            path: {name: variants(values) for name, values in each.items()} for path, each in found.items()
        }

    def answer(self, call):
        if call.message_type != dbus.MessageType.METHOD_CALL:
            return None
        sensor = next((each for each in self.sensors if call.path.startswith(each.path)), None)
        match call.member:
            case "GetManagedObjects":
                return dbus.Message.new_method_return(call, "a{oa{sa{sv}}}", [self.objects()])
            case "StartDiscovery" | "StopDiscovery":
                self.discovering = call.member == "StartDiscovery"
            case "Connect" | "Disconnect":
                self.link(sensor, call.member == "Connect")
            case "Pair":
                sensor.paired = True
                self.change(sensor.path, DEVICE, {"Paired": True})
            case "StartNotify" | "WriteValue" if sensor.wants_pairing and not sensor.paired:
                return dbus.Message.new_error(call, "org.bluez.Error.NotPermitted", "Not paired")
            case "StartNotify":
                sensor.listeners.add(call.path)
            case "ReadValue":
                return dbus.Message.new_method_return(call, "ay", [bytes([87])])
            case "WriteValue":
                sensor.written.append(bytes(call.body[0]).hex())
                if reply := sensor.replies.get(sensor.written[-1]):
                    self.change(call.path, CHARACTERISTIC, {"Value": bytes.fromhex(reply)})
        return dbus.Message.new_method_return(call)


def variants(values):
    signatures = {bool: "b", int: "n", str: "s", list: "as", bytes: "ay"}
    return {key: dbus.Variant(signatures[type(value)], value) for key, value in values.items()}


@contextmanager
def bluetooth(monkeypatch):
    """Yields a function that puts sensors in range."""
    monkeypatch.setattr(peripheral, "SCAN_S", 0.2)
    monkeypatch.setattr(peripheral, "CONNECT_S", 2.0)
    bluez, ready, done = BlueZ([]), threading.Event(), threading.Event()

    def add(*sensors):
        for sensor in sensors:
            sensor.bluez = bluez
            bluez.sensors.append(sensor)

    with tempfile.TemporaryDirectory() as folder, open(f"{folder}/config", "w") as config:
        print(CONFIG.format(folder), file=config, flush=True)
        command = [program("dbus-daemon"), f"--config-file={config.name}", "--print-address"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as daemon:
            monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address := daemon.stdout.readline().strip())
            thread = threading.Thread(
                target=bluez.loop.run_until_complete, args=[bluez.serve(address, ready, done)]
            )
            thread.start()
            try:
                assert ready.wait(60)
                yield add
            finally:
                done.set()
                thread.join()
                bluez.loop.close()
                daemon.terminate()
