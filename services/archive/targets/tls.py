"""The check of a server's certificate, against a pinned fingerprint or a CA."""

import hashlib
import re
import ssl
from pathlib import Path

from ....errors import CardiobusError
from ..settings import Destination


class WrongCertificate(OSError):
    verify_message = "it has another fingerprint than the config"


class TlsTrust:
    def __init__(self, destination: Destination, where: str) -> None:
        self._pin = re.sub(r"\Asha-?256|[:\s]", "", (destination.fingerprint or "").lower())
        if destination.fingerprint is not None and not re.fullmatch("[0-9a-f]{64}", self._pin):
            raise CardiobusError(f"{where}: fingerprint is the certificate's SHA-256: 64 hexadecimal digits.")
        if self._pin and destination.ca:
            raise CardiobusError(f"{where}: give a fingerprint or a ca, not both.")
        try:
            ca = Path(destination.ca).expanduser() if destination.ca else None
            self.context = ssl.create_default_context(cafile=ca)
        except (OSError, ValueError):
            raise CardiobusError(
                f"{where}: {destination.ca} is no readable PEM certificate. Check ca."
            ) from None
        if self._pin:
            self.context.check_hostname, self.context.verify_mode = False, ssl.CERT_NONE

    def check(self, connection: object) -> None:
        """To be called after each handshake, before anything is said."""
        assert isinstance(connection, ssl.SSLSocket)
        if self._pin and hashlib.sha256(connection.getpeercert(True) or b"").hexdigest() != self._pin:
            connection.close()
            raise WrongCertificate
