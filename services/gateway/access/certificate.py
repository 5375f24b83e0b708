"""The TLS certificate: the one that the config gives, or one made here and signed by itself."""

import hashlib
import ipaddress
import re
import ssl
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from ....atomic import replacing
from ....errors import CardiobusError
from ....runtime.data_dir import DataDir
from .. import addresses
from ..settings import Settings
from .tokens import folder_of

VALID = timedelta(days=800)
"""Apple's devices refuse one that is valid for more than 825 days."""

RENEWED_AFTER = timedelta(days=730)


def made_path(data: DataDir) -> Path:
    return folder_of(data) / "certificate.pem"


def given_context(settings: Settings) -> ssl.SSLContext | None:
    if settings.certificate is None:
        if settings.key is not None:
            raise CardiobusError("[gateway] has a key but no certificate. Give both, or neither.")
        return None
    certificate = Path(settings.certificate).expanduser()
    return _context(certificate, Path(settings.key).expanduser() if settings.key else certificate)


def made_context(data: DataDir, settings: Settings) -> ssl.SSLContext:
    certificate = made_path(data)
    key = certificate.with_name("key.pem")
    present = certificate.exists() and key.exists()
    if not present or time.time() - certificate.stat().st_mtime > RENEWED_AFTER.total_seconds():
        _make(certificate, key, [*addresses.own_names(), *settings.hosts, addresses.own_address()])
    return _context(certificate, key)


def fingerprint(certificate: Path) -> str:
    """The SHA-256 of the file's first certificate, as browsers show it."""
    (first, *_) = re.findall(f"{ssl.PEM_HEADER}.*?{ssl.PEM_FOOTER}", certificate.read_text(), re.DOTALL)
    return hashlib.sha256(ssl.PEM_cert_to_DER_cert(first)).hexdigest()


def _context(certificate: Path, key: Path) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        cause = (
            "they do not belong together, or are not PEM"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise CardiobusError(
            f"The certificate {certificate} and its key {key} do not load: {cause}. "
            "Give both in PEM, the key with no password."
        ) from None
    return context


def _make(certificate: Path, key: Path, hosts: list[str]) -> None:
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives import serialization as pem
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.x509.oid import ExtendedKeyUsageOID

    def general_name(host: str) -> x509.GeneralName:
        try:
            return x509.IPAddress(ipaddress.ip_address(host))
        except ValueError:
            return x509.DNSName(host)

    secret, since = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC) - timedelta(days=1)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "cardiobus")])
    names = [general_name(host) for host in dict.fromkeys([addresses.LOOPBACK, *hosts]) if host.isascii()]
    signed = (
        x509.CertificateBuilder(name, name, secret.public_key(), x509.random_serial_number())
        .not_valid_before(since)
        .not_valid_after(since + VALID)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(secret, hashes.SHA256())
    )
    certificate.parent.mkdir(mode=0o700, exist_ok=True)
    certificate.unlink(missing_ok=True)  # A crash between the two files must not leave an odd pair.
    with replacing(key) as draft:
        draft.touch(mode=0o600)
        draft.write_bytes(secret.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption()))
    with replacing(certificate) as draft:
        draft.write_bytes(signed.public_bytes(pem.Encoding.PEM))
