"""CURVE key pairs. The secret half never leaves the machine that made it."""

import os
from pathlib import Path
from typing import Annotated

import msgspec
import zmq

from ..errors import CardiobusError

Key = Annotated[str, msgspec.Meta(pattern=r"\A[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}\Z")]


class KeyPair(msgspec.Struct, frozen=True):
    public: Key
    secret: Key
    version: int = 1


def create(path: Path) -> KeyPair:
    public, secret = zmq.curve_keypair()
    pair = KeyPair(public.decode(), secret.decode())
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        file.write(msgspec.json.encode(pair))
    return pair


def load(path: Path) -> KeyPair:
    try:
        return msgspec.json.decode(path.read_bytes(), type=KeyPair)
    except FileNotFoundError:
        raise CardiobusError(f"There is no key at {path}. Make one with `cardiobus keys`.") from None
    except ValueError:
        raise CardiobusError(f"{path} is damaged. Delete it, and run `cardiobus keys` again.") from None
