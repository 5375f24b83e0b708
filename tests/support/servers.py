"""Real mail, web and FTP servers on loopback, and a wire that can be cut."""

import email
import email.policy
import json
import logging
import os
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import DTPHandler, FTPHandler, TLS_DTPHandler, TLS_FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from cardiobus.runtime.data_dir import DataDir
from cardiobus.services.gateway.access import certificate
from cardiobus.services.gateway.settings import Settings
from support import need, program, wait_for
from support.live import free_port

HOST = "127.0.0.1"
PASSWORD = "s3cr@t/pa:ss#word"
PASSWORD_HASH = "$1$ada$uE2z7KF4KkEKrjr565qZX/"
PROFTPD = """
DefaultAddress {host}
SocketBindTight on
UseIPv6 off
UseReverseDNS off
Port {port}
PidFile {folder}/pid
ScoreboardFile {folder}/scoreboard
DelayTable none
WtmpLog off
AuthUserFile {folder}/users
AuthOrder mod_auth_file.c
RootLogin on
AllowOverwrite {overwrite}
DefaultRoot {root}
"""


class MailServer:
    """Listens inside its `with` block, and keeps its port outside it. The user ada has PASSWORD."""

    def __init__(self):
        self.port, self.mails = free_port(), []

    def url(self, login=""):
        return f"mailto://{login}{HOST}:{self.port}?from=lab@example.org&to=doctor@example.org"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        def authenticate(server, session, envelope, mechanism, given):
            return AuthResult(success=given.password == PASSWORD.encode(), handled=False)

        options = {"authenticator": authenticate, "auth_require_tls": False, "server_hostname": "localhost"}
        self._controller = Controller(self, HOST, self.port, ready_timeout=60, **options)
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()


class Webhook(ThreadingHTTPServer):
    """Keeps each POST that it accepts, JSON decoded. `status` is what it answers."""

    def __init__(self):
        super().__init__((HOST, 0), _Hook)
        self.posts, self.status, self.refused, self.largest = [], 200, 0, 1 << 30
        self.url = f"json://{HOST}:{self.server_port}/hook"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        post = json.loads(body) if "json" in self.headers["Content-Type"] else body
        if (status := self.server.status if len(body) <= self.server.largest else 413) == 200:
            self.server.posts.append(post)
        else:
            self.server.refused += 1
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


def made_certificate(folder):
    """The paths of a new certificate for loopback, and of its key."""
    folder.mkdir(parents=True)
    data = DataDir.at(folder)
    pair = certificate.made_path(data), certificate.made_path(data).with_name("key.pem")
    certificate.made_context(data, Settings())
    return pair


@contextmanager
def ftp_server(root, tls=None, rights="elradfmw"):
    """Yields the handler's class, with its `url`, the bytes `received` and the `logins` so far.

    Set its `cut_after` to a number of bytes, and it hangs up once, in the middle of an upload.
    """
    logging.getLogger("pyftpdlib").addHandler(logging.NullHandler())
    root.mkdir(exist_ok=True)

    class Data(TLS_DTPHandler if tls else DTPHandler):
        ac_in_buffer_size = 4096

        def handle_read_event(self):
            before = self.tot_bytes_received
            super().handle_read_event()
            Handler.received += self.tot_bytes_received - before
            if Handler.cut_after and Handler.received >= Handler.cut_after:
                Handler.cut_after = None
                self.cmd_channel.close()

    class Handler(TLS_FTPHandler if tls else FTPHandler):
        authorizer, dtp_handler, auth_failed_timeout = DummyAuthorizer(), Data, 0.001
        certfile, keyfile = map(str, tls or ("", ""))
        tls_control_required = tls_data_required = True
        received, logins, cut_after, ssl_context = 0, 0, None, None

        def on_login(self, user):
            Handler.logins += 1

    Handler.authorizer.add_user("ada", PASSWORD, str(root), rights)
    server, done = FTPServer((HOST, 0), Handler, IOLoop()), threading.Event()
    Handler.url = f"ftp{'s' * bool(tls)}://ada:${{FTP_PASSWORD}}@{HOST}:{server.address[1]}/ecg/lab"

    def serve():
        while not done.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield Handler
    finally:
        done.set()
        thread.join()


@contextmanager
def proftpd(root, overwrite):
    """Yields its URL. It resumes no upload. `overwrite` is off by its own default, and on by Debian's."""
    (config := root.with_name("proftpd.conf")).write_text(
        PROFTPD.format(
            folder=root.parent, root=root, overwrite=overwrite, host=HOST, port=(port := free_port())
        )
    )
    (users := root.with_name("users")).write_text(
        f"ada:{PASSWORD_HASH}:{os.getuid()}:{os.getgid()}::{root}:/bin/sh\n"
    )
    users.chmod(0o600)
    need(os.geteuid() == 0, "root, to run ProFTPD")

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex((HOST, port)) == 0

    with subprocess.Popen([program("proftpd"), "--nodaemon", "--config", config]) as server:
        try:
            wait_for(listens, "ProFTPD")
            yield f"ftp://ada:${{FTP_PASSWORD}}@{HOST}:{port}/ecg/lab"
        finally:
            server.terminate()


class Wire:
    """Passes TCP on to a port. After `cut_after` bytes on the way there it breaks, once."""

    def __init__(self, port):
        self._far, self._listener = (HOST, port), socket.create_server((HOST, 0))
        self.port, self.carried, self.cut_after = self._listener.getsockname()[1], 0, None
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._join, args=self._listener.accept()[:1], daemon=True).start()

    def _join(self, near):
        with near, suppress(OSError), socket.create_connection(self._far) as far:
            back = threading.Thread(target=self._back, args=(far, near), daemon=True)
            back.start()
            while data := near.recv(4096):
                far.sendall(data)
                self.carried += len(data)
                if self.cut_after and self.carried >= self.cut_after:
                    self.cut_after = None
                    self.before_cut()
                    break
            far.shutdown(socket.SHUT_RDWR)
            back.join()

    def _back(self, far, near):
        with suppress(OSError):
            while data := far.recv(4096):
                near.sendall(data)
            near.shutdown(socket.SHUT_WR)

    def before_cut(self):
        """A test may wait here for what was passed on to be stored."""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
