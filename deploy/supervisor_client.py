"""Configuring, starting and steering supervisord."""

import socket
import subprocess
import time
import xmlrpc.client
from collections.abc import Iterable
from contextlib import suppress
from http.client import HTTPException
from typing import Any

from ..runtime.data_dir import DataDir
from ..runtime.process_exit import CANNOT_START
from . import child_commands

STOP_S = 5

# Paths are relative to the data folder, whose own name may hold what this format cannot.
_HEAD = """\
[supervisord]
nodaemon = true
silent = true
logfile = logs/supervisord.log
logfile_maxbytes = 1MB
logfile_backups = 1
pidfile = run/supervisord.pid
childlogdir = logs

[unix_http_server]
file = {socket}

[rpcinterface:supervisor]
supervisor.rpcinterface_factory = supervisor.rpcinterface:make_main_rpcinterface
"""
# With startsecs = 0 no start counts as failed, so supervisord never gives a program up.
_PROGRAM = """
[program:{name}]
command = "%(ENV_CARDIOBUS_PYTHON)s" -P -m cardiobus.runtime.launch {name}
startsecs = 0
autorestart = unexpected
exitcodes = {unfit}
stopwaitsecs = {stop_s}
killasgroup = true
redirect_stderr = true
stdout_logfile = logs/{name}.log
stdout_logfile_maxbytes = 1MB
stdout_logfile_backups = 1
"""


class Supervisor:
    def __init__(self, data: DataDir, names: Iterable[str]) -> None:
        self._data, self._socket = data, data.sockets / "supervisor"
        self._socket.unlink(missing_ok=True)
        # Its client has no timeout of its own, and a hung supervisord must not hang Ctrl-C.
        socket.setdefaulttimeout(2 * STOP_S)
        self._configure(names)
        with open(data.logs / "supervisord.out", "w") as output:
            # Its own session: Ctrl-C must reach `run` alone, which drains before it stops the services.
            self._process = subprocess.Popen(
                child_commands.command("deploy.supervisord_main"),
                cwd=data.root,
                env=child_commands.environment(data),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def processes(self) -> dict[str, dict[str, Any]] | None:
        """None while supervisord cannot be reached."""
        with suppress(OSError, HTTPException, xmlrpc.client.Error):
            return {info["name"]: info for info in self._remote().getAllProcessInfo()}
        return None

    def add(self, name: str, names: Iterable[str]) -> None:
        self._configure(names)
        self._remote().reloadConfig()
        self._remote().addProcessGroup(name)

    def start(self, name: str) -> None:
        with suppress(xmlrpc.client.Fault):
            self._remote().startProcess(name, False)

    def stop(self, name: str) -> None:
        with suppress(xmlrpc.client.Fault):
            self._remote().stopProcess(name, False)
        self._await_stopped([name])

    def remove(self, name: str) -> None:
        self.stop(name)
        self._remote().removeProcessGroup(name)

    def shut_down(self) -> None:
        with suppress(OSError, HTTPException, xmlrpc.client.Error):
            self._remote().stopAllProcesses(False)
            self._await_stopped(list(self.processes() or ()))
        # Nothing is left to stop, and asking would cost a second of its tick. Any survivor dies with it.
        self._process.kill()
        self._process.wait()
        for path in (self._socket, self._data.run / "supervisord.conf", self._data.run / "supervisord.pid"):
            path.unlink(missing_ok=True)

    def _await_stopped(self, names: list[str]) -> None:
        deadline = time.monotonic() + 2 * STOP_S
        while time.monotonic() < deadline and (found := self.processes()):
            if not any(found[name]["pid"] for name in names):
                return
            time.sleep(0.03)

    def _configure(self, names: Iterable[str]) -> None:
        sections = [_PROGRAM.format(name=name, unfit=CANNOT_START, stop_s=STOP_S) for name in names]
        (self._data.run / "supervisord.conf").write_text(
            _HEAD.format(socket=self._socket) + "".join(sections)
        )

    def _remote(self) -> Any:
        from supervisor.xmlrpc import SupervisorTransport

        transport = SupervisorTransport(None, None, f"unix://{self._socket}")
        return xmlrpc.client.ServerProxy("http://localhost", transport).supervisor
