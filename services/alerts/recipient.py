"""Delivery through apprise. No error repeats the URL, which may hold a password."""

import logging
import re
from contextvars import ContextVar
from pathlib import Path
from tempfile import TemporaryDirectory

from ...errors import CardiobusError
from ...runtime.env_variables import expanded
from .wording import AlertMessage

PATIENCE_S = 30.0
FULL_LENGTH = 1000
"""A service that takes fewer characters gets the brief form."""

_NOT_THE_STRIP = {
    r"Connection refused": "the connection was refused",
    r"not known|name resolution|Failed to resolve": "the host's name is unknown",
    r"unreachable|No route": "the network is out of reach",
    r"CERTIFICATE_VERIFY": "the server's certificate is not trusted",
    r"SSL|STARTTLS": "the server and the URL disagree about TLS",
}
"""Signs in apprise's log, and their causes. After these, the same message without a strip would fail too."""
_CAUSES = _NOT_THE_STRIP | {
    r"timed out": "the server did not answer in time",
    r"\(53[045],|AUTH|error=40[13]": "the login was refused",
    r"error=404": "the server does not know that address",
    r"\([45]\d\d,|error=\d": "the server refused the message",
}
_log_lines: ContextVar[list[str]] = ContextVar("log_lines")


class Undelivered(CardiobusError):
    pass


class _LogCapture(logging.Handler):
    """Takes what apprise logs. That can quote URLs and tokens, so it only picks one of our own phrases."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING or "Exception" in str(record.msg):
            _log_lines.get([]).append(record.getMessage())


class Recipient:
    """One apprise URL. Loading apprise takes most of a second; nothing is sent until `send`."""

    def __init__(self, name: str, url: str) -> None:
        import apprise

        for library in map(logging.getLogger, ("apprise", "urllib3")):
            library.propagate, library.handlers = False, [_LogCapture()]
        logging.getLogger("apprise").setLevel(logging.DEBUG)
        # With a service_timeout, apprise sends from a pool that all share and the exit waits for.
        asset = apprise.AppriseAsset(
            app_id="cardiobus",
            app_desc="cardiobus",
            async_mode=False,
            service_timeout=0,
            interpret_emojis=False,
        )
        where = f"[alerts.to] {name}"
        service = apprise.Apprise.instantiate(expanded(url, where).strip(), asset)
        if service is None:
            raise CardiobusError(f"{where}: apprise cannot use this URL. See docs/alerts.md for examples.")
        # Giving up early on a server that has the message would send it twice.
        service.socket_read_timeout = max(service.socket_read_timeout, PATIENCE_S)
        self.name, self.room = name, int(service.body_maxlen)
        self._takes_strips = bool(service.attachment_support)
        self._apprise = apprise.Apprise(service, asset=asset)

    def send(self, message: AlertMessage) -> None:
        """With its strip where that works, and else as text: the words matter more than the picture."""
        if message.strip and self._takes_strips:
            try:
                # Several services open an attachment by its path, and one in memory has none.
                with TemporaryDirectory(prefix="cardiobus-") as folder:
                    (strip := Path(folder, "ecg.png")).write_bytes(message.strip)
                    return self._notify(message, message.body, strip)
            except OSError:  # No room for the file.
                pass
            except Undelivered as error:
                if str(error) in _NOT_THE_STRIP.values():
                    raise
        return self._notify(message, message.body.replace(message.caption, ""), None)

    def _notify(self, message: AlertMessage, body: str, strip: Path | None) -> None:
        from apprise import NotifyFormat, NotifyType

        title, body = (message.title, body) if self.room >= FULL_LENGTH else ("", message.brief)
        kind = NotifyType.FAILURE if message.critical else NotifyType.WARNING
        _log_lines.set(log_lines := [])
        try:
            if self._apprise.notify(body, title, kind, NotifyFormat.TEXT, attach=strip and str(strip)):
                return
        except Exception as error:  # Whatever one of its many plug-ins lets through.
            log_lines.append(str(error))
        causes = (cause for sign, cause in _CAUSES.items() if re.search(sign, " ".join(log_lines)))
        raise Undelivered(next(causes, "the service did not take it"))
