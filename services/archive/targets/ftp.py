"""An FTP or FTPS server: upload under a temporary name, read it back, then rename."""

import ftplib
import hashlib
import io
import socket
import ssl
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import unquote

from ....formats.recording.corrections import Correction
from ....formats.recording.folder import corrections_path
from .target import (
    BLOCK_BYTES,
    CONNECT_S,
    TIMEOUT_S,
    Receipt,
    Refused,
    Target,
    Unreachable,
    UploadFile,
    cause_of,
)
from .tls import TlsTrust


class _SecureFtp(ftplib.FTP_TLS):
    """Each data connection is checked too, and resumes the login's TLS session, as servers demand."""

    def __init__(self, trust: TlsTrust) -> None:
        super().__init__(context=trust.context)
        self._trust = trust

    def auth(self) -> str:
        answer = super().auth()
        self._trust.check(self.sock)
        return answer

    def ntransfercmd(self, cmd: str, rest: int | str | None = None) -> tuple[socket.socket, int | None]:
        plain, size = ftplib.FTP.ntransfercmd(self, cmd, rest)
        assert isinstance(self.sock, ssl.SSLSocket)
        secure = self.context.wrap_socket(plain, server_hostname=self.host, session=self.sock.session)
        self._trust.check(secure)
        return secure, size


class FtpTarget(Target):
    """An FTP server. Of its answers only the codes are passed on: the words may repeat the password."""

    _ftp: ftplib.FTP

    @contextmanager
    def connected(self) -> Iterator[None]:
        self._ftp = _SecureFtp(self.trust) if self.trust else ftplib.FTP()
        try:
            with closing(self._ftp):
                self._log_in()
                self._enter_folder()
                yield
        except ftplib.Error as error:
            raise Unreachable(f"the server answers with {_code(error)}") from None
        except (OSError, EOFError, ValueError) as error:
            raise Unreachable(cause_of(error)) from None

    def send(self, upload: UploadFile, progress: Callable[[int], None]) -> Receipt:
        name, part = upload.path.name, _part_name(upload)
        try:
            # An attempt that was cut at its very end has left the whole file.
            if self._size(name) == upload.size and self._checksum(name) == upload.sha256:
                self._put_checksum(upload)
                return Receipt(name)
            self._upload(upload, part, progress)
            size, checksum = self._size(part), self._checksum(part)
            if size is None and checksum is None:
                raise Refused("the server shows neither its size nor its content. Let the user read there")
            if size not in (None, upload.size) or checksum not in (None, upload.sha256):
                self._ftp.delete(part)
                raise Unreachable(f"{name} arrived damaged, and has to be sent anew")
            self._rename(part, name)
            self._put_checksum(upload)
        except (ftplib.error_perm, ftplib.error_temp) as error:
            if _is_about_the_connection(error):
                raise
            raise Refused(
                f"the server answers with {_code(error)}. Check the user's rights and quota"
            ) from None
        return Receipt(name, verified=checksum is not None)

    def exchange_corrections(self, name: str, recording: Path) -> list[Correction]:
        path = corrections_path(recording)
        try:
            self._ftp.storbinary(f"STOR {path.name}.part", io.BytesIO(path.read_bytes()))
            self._rename(f"{path.name}.part", path.name)
        except ftplib.error_perm as error:
            raise Refused(f"the server answers with {_code(error)}") from None
        return []

    def abandon(self, upload: UploadFile) -> None:
        self._remove(_part_name(upload))

    def _log_in(self) -> None:
        ftp = self._ftp
        ftp.connect(self.host, self.url.port or ftplib.FTP_PORT, CONNECT_S)
        assert ftp.sock
        ftp.timeout = TIMEOUT_S
        ftp.sock.settimeout(TIMEOUT_S)
        if isinstance(ftp, _SecureFtp):
            try:
                ftp.auth()
            except ftplib.error_perm:
                raise Unreachable("the server does not offer TLS") from None
        try:
            ftp.login(unquote(self.url.username or ""), unquote(self.url.password or ""))
        except ftplib.error_perm as error:
            raise Unreachable(f"the server refuses the login with {_code(error)}") from None
        if isinstance(ftp, _SecureFtp):
            ftp.prot_p()
        ftp.voidcmd("TYPE I")

    def _enter_folder(self) -> None:
        for folder in filter(None, map(unquote, self.url.path.split("/"))):
            with suppress(ftplib.error_perm):
                self._ftp.cwd(folder)
                continue
            try:
                self._ftp.mkd(folder)
                self._ftp.cwd(folder)
            except ftplib.error_perm:
                raise Unreachable("the folder can neither be entered nor made") from None

    def _upload(self, upload: UploadFile, part: str, progress: Callable[[int], None]) -> None:
        there = self._size(part)
        if (
            there == upload.size
            or there
            and there < upload.size
            and self._resume(upload, part, there, progress)
        ):
            return
        if there is not None:
            self._remove(part)
        self._store(upload, part, 0, progress)

    def _resume(self, upload: UploadFile, part: str, start: int, progress: Callable[[int], None]) -> bool:
        """False if the server will not. Most say so with 5xx, but ProFTPD with 451."""
        try:
            self._store(upload, part, start, progress)
        except (ftplib.error_perm, ftplib.error_temp) as error:
            if _is_about_the_connection(error):
                raise
            return False
        return True

    def _remove(self, name: str) -> None:
        """Also before writing a file again, since many servers overwrite nothing."""
        with suppress(ftplib.error_perm):
            self._ftp.delete(name)

    def _store(self, upload: UploadFile, part: str, start: int, progress: Callable[[int], None]) -> None:
        with upload.path.open("rb") as file:
            file.seek(start)
            self._ftp.storbinary(
                f"STOR {part}", file, BLOCK_BYTES, lambda _: progress(file.tell()), start or None
            )

    def _size(self, name: str) -> int | None:
        try:
            return self._ftp.size(name)
        except (ftplib.error_perm, ftplib.error_temp) as error:
            if _is_about_the_connection(error):
                raise
            return None

    def _checksum(self, name: str) -> str | None:
        """None where the user may write but not read."""
        digest = hashlib.sha256()
        try:
            self._ftp.retrbinary(f"RETR {name}", digest.update, BLOCK_BYTES)
        except ftplib.error_perm:
            return None
        return digest.hexdigest()

    def _rename(self, part: str, name: str) -> None:
        try:
            self._ftp.rename(part, name)
        except ftplib.error_perm:
            if self._size(name) is None:
                raise
            # Some servers will not rename onto a file. The old one steps aside, and goes only afterwards.
            self._ftp.rename(name, f"{part}.old")
            self._ftp.rename(part, name)
            self._ftp.delete(f"{part}.old")

    def _put_checksum(self, upload: UploadFile) -> None:
        """For `sha256sum -c` at the other end."""
        line = f"{upload.sha256}  {upload.path.name}\n".encode()
        self._remove(f"{upload.path.name}.sha256")
        self._ftp.storbinary(f"STOR {upload.path.name}.sha256", io.BytesIO(line))


def _is_about_the_connection(error: Exception) -> bool:
    """Any other refusal may be about this one file, and must not hold up the rest."""
    return str(error).startswith(("42", "43"))


def _part_name(upload: UploadFile) -> str:
    return f"{upload.path.name}.{upload.sha256[:16]}.part"


def _code(error: Exception) -> str:
    return f"code {str(error)[:3]}" if str(error)[:3].isdigit() else "something that is not FTP"
