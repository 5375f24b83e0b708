"""What all Bluetooth LE sensors share: being found, notifying, and telling their battery."""

import asyncio
import contextlib
import math
import re
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

from bleak import BleakAdapter, BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.exc import BleakCharacteristicNotFoundError, BleakDeviceNotFoundError, BleakError
from bleak.uuids import normalize_uuid_16, normalize_uuid_str

from ...errors import CardiobusError
from ...heart.signal import Signal
from ..device import WAIT_S, Device, Packet
from ..transport import MAC

SCAN_S = 4.0
CONNECT_S = 20.0
REPLY_S = 2.0
PAIR_S = 30.0
BATTERY_EVERY_S = 300.0
BATTERY_LEVEL = normalize_uuid_16(0x2A19)

SERVICES = ("1801", "180d", "fff0", "c566488a-0882-4e1b-a6d0-0b717e652234")
"""That of nearly every device, and those by which ours are told apart."""
_WANTS_PAIRING = re.compile(
    r"Not paired|NotAuthorized|Insufficient (Authenti|Authori|Encrypt)", re.IGNORECASE
)
SYSTEM_ID = re.compile(r"[0-9A-Fa-f]{8}(-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}")  # macOS hides addresses.


class Advertiser(NamedTuple):
    address: str
    name: str
    services: list[str]


async def scan() -> list[Advertiser]:
    """What advertises, and what is connected: the system keeps the link of a process that was killed."""
    with _plain_errors():
        found = {
            device.address: Advertiser(device.address, device.name or "", services)
            for device, services in (await _connected()).values()
        }
        for device, advert in (await BleakScanner.discover(SCAN_S, return_adv=True)).values():
            heard = Advertiser(device.address, advert.local_name or device.name or "", advert.service_uuids)
            found.setdefault(device.address, heard)
    return list(found.values())


async def _connected() -> dict[str, tuple[BLEDevice, list[str]]]:
    """By address in capitals, each with those of `SERVICES` that it has. None of them advertises."""
    adapter = await BleakAdapter.get()
    found: dict[str, tuple[BLEDevice, list[str]]] = {}
    for service in map(normalize_uuid_str, SERVICES):
        for device in await adapter.get_connected_devices([service]):
            found.setdefault(device.address.upper(), (device, []))[1].append(service)
    return found


@contextlib.contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (BleakDeviceNotFoundError, TimeoutError):
        raise ConnectionError(
            "the sensor does not answer; put it on, and close other apps that use it"
        ) from None
    except (FileNotFoundError, ConnectionRefusedError):
        raise ConnectionError("the Bluetooth service is not running; see `cardiobus doctor`") from None
    except BleakError as error:
        raise ConnectionError(f"Bluetooth says: {error.args[0] if error.args else 'failed'}") from error


class Peripheral(Device):
    """A Bluetooth LE sensor that sends notifications.

    The address is the sensor's own, or a part of its name, or empty for the only one in range.
    """

    title: str
    signal: Signal
    characteristic: str
    """The one whose notifications carry the signal."""

    def __init__(self, address: str) -> None:
        known = MAC.fullmatch(address) or SYSTEM_ID.fullmatch(address)
        self._address = (address.replace("-", ":") if MAC.fullmatch(address) else address) if known else ""
        self._name = "" if known else address
        self._loop: asyncio.AbstractEventLoop | None = None
        self._client: BleakClient | None = None

    @staticmethod
    def recognises(advertiser: Advertiser) -> bool:
        raise NotImplementedError

    def decode(self, data: bytes) -> Packet:
        raise NotImplementedError

    async def start(self, client: BleakClient) -> None:
        """Whatever the sensor needs beyond a subscription."""

    async def stop(self, client: BleakClient) -> None:
        """Undo `start`."""

    def open(self) -> Signal:
        self._loop = asyncio.new_event_loop()
        self._notifications: asyncio.Queue[bytes] = asyncio.Queue()
        self._battery_read = -math.inf
        # Once found, a sensor is kept: another person's must never stand in for it.
        self._address = self._address or self._loop.run_until_complete(self._find())
        with _plain_errors():
            self._loop.run_until_complete(self._connect_or_pair())
        return self.signal

    def read(self) -> Packet | None:
        assert self._loop
        return self._loop.run_until_complete(self._read())

    def close(self) -> None:
        loop, client, self._loop, self._client = self._loop, self._client, None, None
        if loop:
            try:
                if client:
                    loop.run_until_complete(self._disconnect(client))
            finally:
                loop.run_until_complete(_cancel_other_tasks())
                loop.close()

    def discard_notifications(self) -> None:
        self._notifications = asyncio.Queue()

    async def _find(self) -> str:
        name, around = self._name.casefold(), await scan()
        found = [one for one in around if (name in one.name.casefold() if name else self.recognises(one))]
        if len(found) > 1:
            choice = ", ".join(f"{one.address} ({one.name})" for one in sorted(found))
            raise CardiobusError(f"More than one {self.title} is in range. Give one address of: {choice}.")
        if not found:
            named = f" named like {self._name!r}" if name else ""
            raise ConnectionError(f"no {self.title}{named} is in range; put it on or switch it on")
        return found[0].address

    async def _connect_or_pair(self) -> None:
        try:
            await self._connect()
        except BleakError as error:
            if not (self._client and _WANTS_PAIRING.search(str(error))):
                raise
            await self._pair(self._client)
            await self._connect()

    async def _pair(self, client: BleakClient) -> None:
        try:
            await asyncio.wait_for(client.pair(), PAIR_S)
        except (BleakError, TimeoutError, NotImplementedError):
            how = f"`bluetoothctl pair {self._address}`" if sys.platform == "linux" else "the system's dialog"
            raise ConnectionError(f"the {self.title} wants to be paired; do that with {how}") from None
        await asyncio.wait_for(client.disconnect(), REPLY_S)

    async def _connect(self) -> None:
        linked = (await _connected()).get(self._address.upper())
        client = self._client = BleakClient(linked[0] if linked else self._address, timeout=CONNECT_S)
        await asyncio.wait_for(client.connect(), CONNECT_S + REPLY_S)
        try:
            async with asyncio.timeout(CONNECT_S + self.start_s):
                await client.start_notify(
                    self.characteristic, lambda _, data: self._notifications.put_nowait(bytes(data))
                )
                await self.start(client)
        except BleakCharacteristicNotFoundError:
            raise CardiobusError(
                f"{self._address} is not a {self.title}. See `cardiobus devices` for what it is."
            ) from None

    async def _read(self) -> Packet | None:
        assert self._client
        if time.monotonic() - self._battery_read > BATTERY_EVERY_S:
            self._battery_read = time.monotonic()
            with contextlib.suppress(BleakError, TimeoutError, IndexError):  # Not every sensor tells.
                level = await asyncio.wait_for(self._client.read_gatt_char(BATTERY_LEVEL), REPLY_S)
                return Packet(battery=level[0])
        try:
            async with asyncio.timeout(WAIT_S):
                return self.decode(await self._notifications.get())
        except TimeoutError:
            if not self._client.is_connected:
                raise ConnectionError(f"the {self.title} is out of range or off") from None
            return None

    async def _disconnect(self, client: BleakClient) -> None:
        with contextlib.suppress(BleakError, OSError):  # It may be gone, or never have started.
            if client.is_connected:
                await asyncio.wait_for(self.stop(client), REPLY_S)
        await asyncio.wait_for(client.disconnect(), REPLY_S)


async def _cancel_other_tasks() -> None:
    """bleak leaves one that watches the system's bus."""
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)
