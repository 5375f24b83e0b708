"""The places that recordings are sent to."""

from urllib.parse import urlsplit

from ....errors import CardiobusError
from ....runtime.config import is_loopback
from ....runtime.env_variables import expanded
from ..settings import Destination
from .ftp import FtpTarget
from .gateway import GatewayTarget
from .target import Target
from .tls import TlsTrust


def target_for(name: str, destination: Destination) -> Target:
    """Checks all that can be checked without connecting. No error repeats the URL or the token."""
    where = f"[archive.to.{name}]"
    try:
        url = urlsplit(expanded(destination.url, where).strip())
        # A password with a bare / ? or # in it would pass for a host and a path.
        sound = url.hostname and url.port != 0 and not (url.query or url.fragment or "@" in url.path)
    except ValueError:
        sound = False
    if not sound or url.scheme not in ("https", "http", "ftps", "ftp"):
        raise CardiobusError(
            f"{where}: url is https://HOST:PORT, or ftps://USER:PASSWORD@HOST/FOLDER. "
            "Give a password with signs in it as ${NAME}, from the environment."
        )
    trust = TlsTrust(destination, where) if url.scheme.endswith("s") else None
    if not trust and (destination.fingerprint or destination.ca):
        raise CardiobusError(
            f"{where}: a fingerprint or a ca needs TLS. Begin the url with {url.scheme}s://."
        )
    exposed = not trust and not is_loopback(str(url.hostname))
    if url.scheme.startswith("ftp"):
        if destination.token:
            raise CardiobusError(f"{where}: FTP has no token. Put USER:PASSWORD@ into the url.")
        if exposed and not destination.insecure:
            raise CardiobusError(
                f"{where}: anyone on the way can read plain FTP. Use ftps://, or set insecure = true."
            )
        return FtpTarget(url, trust)
    if exposed:
        raise CardiobusError(
            f"{where}: plain HTTP is for this machine only. Run the receiver with --lan, and use https://."
        )
    token = expanded(destination.token or "", where).strip()
    if not (token and token.isascii() and token.isprintable()):
        raise CardiobusError(
            f"{where}: token is what `cardiobus token create NAME --role sender` prints at the receiver."
        )
    return GatewayTarget(url, trust, token)
