"""A stream of bytes to a device: a serial port, a TCP connection or classic Bluetooth."""

import errno
import os
import re
import socket
import sys
import time
from typing import Protocol

from ..errors import CardiobusError
from .device import WAIT_S

MAC = re.compile(r"(?:[0-9A-Fa-f]{2}[:-]){5}[0-9A-Fa-f]{2}")
_HOST_AND_PORT = re.compile(r"(?:\[([0-9A-Fa-f:]+)\]|([\w.-]+)):([0-9]{1,5})")
_PORT_NAME = re.compile(r"\.{0,2}/.+|COM[0-9]+")

CONNECT_S = 5.0
GATHER_S = 0.01
"""A pause before each read, or a fast device would wake us for every few bytes."""
RFCOMM_CHANNEL = 1
READ_BYTES = 1 << 16

_CURES = {
    errno.ENOENT: "does not exist; plug the device in, and see `cardiobus devices`",
    errno.EACCES: "may not be opened; join the group that owns it (on Linux, dialout) and log in again",
    errno.EAGAIN: "is in use; close the other program",
    errno.EBUSY: "is in use; close the other program",
}


class Transport(Protocol):
    def read(self) -> bytes:
        """What has arrived within `WAIT_S`. Raises OSError once the other end is gone."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


def check_address(address: str) -> None:
    tcp = _HOST_AND_PORT.fullmatch(address)
    if not (MAC.fullmatch(address) or _PORT_NAME.fullmatch(address) or (tcp and 0 < int(tcp[3]) < 1 << 16)):
        cause = f"{address!r} is not an address" if address else "The address is missing"
        raise CardiobusError(
            f"{cause}. Give a serial port such as /dev/ttyUSB0, HOST:PORT or a Bluetooth address; "
            "`cardiobus devices` lists what is attached."
        )


def connect(address: str, baud: int) -> Transport:
    if MAC.fullmatch(address):
        return _SocketTransport(address, _rfcomm(address))
    if tcp := _HOST_AND_PORT.fullmatch(address):
        try:
            return _SocketTransport(
                address, socket.create_connection((tcp[1] or tcp[2], int(tcp[3])), CONNECT_S)
            )
        except OSError as error:
            raise ConnectionError(f"cannot reach {address} ({error.strerror or error})") from error
    return _SerialTransport(address, baud)


def has_rfcomm() -> bool:
    return sys.platform != "darwin" and hasattr(socket, "BTPROTO_RFCOMM")


def without_rfcomm(address: str) -> str:
    """How to reach a classic Bluetooth device where Python has no sockets for it."""
    if sys.platform == "darwin":
        return (
            "macOS gives no Bluetooth sockets. Pair the board in System Settings (PIN 1234), "
            "and give its port, /dev/cu.BITalino-..., as the address."
        )
    return (
        "This Python was built without Bluetooth sockets. "
        f"Run `sudo rfcomm bind 0 {address}` and give /dev/rfcomm0 as the address."
    )


def _rfcomm(address: str) -> socket.socket:
    if not has_rfcomm():
        raise CardiobusError(without_rfcomm(address))
    family, protocol = (getattr(socket, name) for name in ("AF_BLUETOOTH", "BTPROTO_RFCOMM"))
    connection = socket.socket(family, socket.SOCK_STREAM, protocol)
    try:
        connection.settimeout(2 * CONNECT_S)
        connection.connect((address.replace("-", ":"), RFCOMM_CHANNEL))
    except OSError as error:
        connection.close()
        reason = error.strerror or error
        cure = "switch it on and pair it; a BITalino BLE needs backend=ble"
        raise ConnectionError(f"cannot reach {address} ({reason}); {cure}") from error
    return connection


class _SocketTransport:
    def __init__(self, address: str, connection: socket.socket) -> None:
        self._address = address
        self._socket = connection
        connection.settimeout(WAIT_S)

    def read(self) -> bytes:
        time.sleep(GATHER_S)
        try:
            data = self._socket.recv(READ_BYTES)
        except TimeoutError:
            return b""
        if not data:
            raise ConnectionError(f"{self._address} hung up")
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


class _SerialTransport:
    def __init__(self, path: str, baud: int) -> None:
        import serial

        self._path = path
        if os.path.isfile(path) or os.path.isdir(path):
            raise CardiobusError(f"{path} is not a serial port. To play a file, give its path alone.")
        try:
            self._port = serial.Serial(path, baud, timeout=WAIT_S, write_timeout=1, exclusive=True)
        except OSError as error:
            cure = _CURES.get(error.errno or 0, f"does not open ({error.strerror or error})")
            raise ConnectionError(f"{path} {cure}") from error

    def read(self) -> bytes:
        time.sleep(GATHER_S)
        try:
            return bytes(self._port.read(1) + self._port.read(self._port.in_waiting))
        except OSError as error:
            raise ConnectionError(f"{self._path} was disconnected") from error

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()
