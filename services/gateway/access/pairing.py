"""The link, code and QR code that a terminal shows to pair a browser."""

import io
from contextlib import suppress

from ....runtime.data_dir import DataDir
from ....runtime.run_lock import is_running
from .certificate import fingerprint, made_path
from .tokens import PAIRING_S


def save_address(data: DataDir, url: str) -> None:
    """Keep the page's address for `cardiobus token pair`."""
    with suppress(OSError):
        (data.run / "gateway.url").write_text(url)


def find_address(data: DataDir) -> str | None:
    with suppress(OSError):
        return (data.run / "gateway.url").read_text() if is_running(data) else None
    return None


def invitation(url: str | None, code: str, role: str) -> str:
    """The code is in the link's fragment, which a browser does not send, and so no proxy logs."""
    terms = f"It pairs one browser as {role}, within {PAIRING_S // 60} minutes."
    if url is None:
        return f"Type this code into the page: {code}\n{terms}"
    link = f"{url}#pair={code}"
    return f"{qr_code(link)}Scan or open {link}\n{terms} For another: cardiobus token pair"


def certificate_line(data: DataDir) -> str:
    return (
        f"The certificate is self-signed, so browsers warn once. Its SHA-256: {fingerprint(made_path(data))}"
    )


def qr_code(link: str) -> str:
    import segno

    drawing = io.StringIO()
    segno.make_qr(link, error="l").terminal(drawing, border=2, compact=True)
    return drawing.getvalue()
