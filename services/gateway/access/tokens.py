"""Tokens and pairing codes, in `gateway/tokens.json`. Of a secret, only its SHA-256 is ever stored.

The secrets are long and random, so a slow hash would add nothing.
"""

import fcntl
import hashlib
import re
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from ....errors import CardiobusError
from ....formats import versioned_json
from ....runtime.config import Subject, checked
from ....runtime.data_dir import DataDir

MAX_TOKENS = 1000
PAIRING_S = 600
CODE_LETTERS, CODE_LENGTH = "ABCDEFGHJKLMNPQRSTUVWXYZ23456789", 12
DAY_S = 86_400

Role = Literal["viewer", "operator", "sender"]
Days = Annotated[float, Meta(gt=0, le=36_500)]


class Token(Struct, frozen=True):
    """`subjects` are those granted; None is all. A `paired` token's secret is known to one browser only."""

    id: str
    name: Subject
    role: Role
    subjects: tuple[Subject, ...] | None = None
    created: float = 0.0
    expires: float | None = None
    paired: bool = False

    def sees(self, subject: str) -> bool:
        return self.subjects is None or subject in self.subjects

    @property
    def manages(self) -> bool:
        """Whether it may see and change what concerns every subject."""
        return self.role == "operator" and self.subjects is None

    @property
    def expired(self) -> bool:
        return self.expires is not None and time.time() >= self.expires


LOCAL_USER = Token("local", "local user", "operator")


class _Pairing(Struct, frozen=True):
    token: Token
    until: float


class _TokenFile(versioned_json.VersionedJson):
    """Both tables go by the digest of the secret."""

    tokens: dict[str, Token] = {}
    pairings: dict[str, _Pairing] = {}


def folder_of(data: DataDir) -> Path:
    """The gateway's own folder, which outlives a run."""
    return data.root / "gateway"


class Tokens:
    """Safe in several processes at once: a change by `cardiobus token` counts from the next look-up."""

    def __init__(self, data: DataDir) -> None:
        self.path = folder_of(data) / "tokens.json"
        self._cached: tuple[object, _TokenFile] = (None, _TokenFile())

    def all(self) -> list[Token]:
        return list(self._current().tokens.values())

    def find(self, secret: str) -> Token | None:
        token = self._current().tokens.get(_digest(secret))
        return None if token is None or token.expired else token

    def create(
        self, name: str, role: str, subjects: Sequence[str] | None = None, days: float | None = None
    ) -> tuple[Token, str]:
        """The token, and its secret."""
        with self._editing() as stored:
            return _enter(stored, _described(stored, name, role, subjects, days))

    def invite(
        self, name: str | None, role: str, subjects: Sequence[str] | None = None, days: float | None = None
    ) -> str:
        """A code that one browser can exchange for such a token, within `PAIRING_S`."""
        code = "".join(secrets.choice(CODE_LETTERS) for _ in range(CODE_LENGTH))
        with self._editing() as stored:
            token = replace(_described(stored, name, role, subjects, days), paired=True)
            stored.pairings[_digest(code)] = _Pairing(token, time.time() + PAIRING_S)
        return "-".join(re.findall("....", code))

    def redeem(self, code: str) -> tuple[Token, str] | None:
        digest = _digest(re.sub(r"[\s-]", "", code.upper()))
        if digest not in self._current().pairings:
            return None
        with self._editing() as stored:
            pairing = stored.pairings.pop(digest, None)
            return _enter(stored, pairing.token) if pairing else None

    def revoke(self, name: str) -> Token:
        """By name or id. A pairing code that is not yet used can be revoked too."""
        with self._editing() as stored:
            for digest, token in _everyone(stored).items():
                if name in (token.id, token.name):
                    stored.tokens.pop(digest, None)
                    stored.pairings.pop(digest, None)
                    return token
            raise CardiobusError(f"There is no token {name!r}. `cardiobus token list` shows them.")

    def _current(self) -> _TokenFile:
        try:
            found = self.path.stat()
        except FileNotFoundError:
            return _TokenFile()
        stamp = found.st_ino, found.st_mtime_ns, found.st_size
        if stamp != self._cached[0]:
            self._cached = stamp, self._read()
        return self._cached[1]

    def _read(self) -> _TokenFile:
        return versioned_json.read(self.path, _TokenFile, "Delete it, and make new tokens.") or _TokenFile()

    @contextmanager
    def _editing(self) -> Iterator[_TokenFile]:
        self.path.parent.mkdir(mode=0o700, exist_ok=True)
        with open(self.path.with_suffix(".lock"), "a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            stored = self._read()
            stored.pairings = {key: each for key, each in stored.pairings.items() if each.until > time.time()}
            yield stored
            versioned_json.write(self.path, stored, mode=0o600)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _everyone(stored: _TokenFile) -> dict[str, Token]:
    return stored.tokens | {digest: pairing.token for digest, pairing in stored.pairings.items()}


def _described(
    stored: _TokenFile, name: str | None, role: str, subjects: Sequence[str] | None, days: float | None
) -> Token:
    id, now, others = secrets.token_hex(4), time.time(), _everyone(stored).values()
    if any(name in (other.name, other.id) for other in others):
        raise CardiobusError(f"There is a token named {name!r} already. Revoke it, or choose another name.")
    if len(others) >= MAX_TOKENS:
        raise CardiobusError(f"There is room for {MAX_TOKENS:,} tokens. Revoke some first.")
    if role not in ("viewer", "operator", "sender"):
        raise CardiobusError(f"There is no role {role!r}. Choose viewer, operator or sender.")
    expires = None if days is None else now + DAY_S * checked(days, Days, "days")
    fields = {"id": id, "name": f"device-{id[:4]}" if name is None else name, "role": role}
    return checked(fields | {"subjects": subjects, "created": now, "expires": expires}, Token, "The token")


def _enter(stored: _TokenFile, token: Token) -> tuple[Token, str]:
    secret = f"cbt_{secrets.token_urlsafe(32)}"
    stored.tokens[_digest(secret)] = token
    return token, secret
