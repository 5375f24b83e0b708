"""A real instance, with real processes, for tests and benchmarks."""

import json
import os
import signal
import socket
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil

from cardiobus import CardiobusError
from cardiobus.formats.recording import Recording
from cardiobus.runtime.control import Control
from cardiobus.runtime.data_dir import DataDir
from support import COMMAND, cardiobus, wait_for

POLL_S = 0.15
"""Asking for the status wakes every process, so it is not done more often."""


def free_port(kind=socket.SOCK_STREAM, count=1):
    """The first of `count` free ports in a row."""
    while True:
        with socket.socket(type=kind) as first, socket.socket(type=kind) as last, suppress(OSError):
            first.bind(("127.0.0.1", 0))
            port = first.getsockname()[1]
            if count > 1:
                last.bind(("127.0.0.1", port + count - 1))
            return port


def read_events(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def analysed(record, folder, *flags):
    """The events that `cardiobus analyze` writes."""
    cardiobus("analyze", record, "--out", folder, "--no-report", *flags)
    (path,) = Path(folder).glob("*/events.jsonl")
    return read_events(path)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Instance:
    """`cardiobus run ARGUMENTS --mute --port 0` in its own folder. Leaving the `with` block ends it.

    `config` is the text of a TOML file to run; `prefix` goes before the command, as `ip netns exec` does.
    """

    def __init__(self, folder, *arguments, config=None, prefix=(), env=None):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.data, self.prefix = DataDir.at(self.folder / "data"), list(prefix)
        if config is not None:
            (self.folder / "config.toml").write_text(config)
            arguments = (self.folder / "config.toml", *arguments)
        line = [*COMMAND, "run", "--mute", "--port", "0", "--data-dir", self.data.root, *arguments]
        with open(self.folder / "out", "w") as out, open(self.folder / "err", "w") as err:
            self.process = subprocess.Popen(
                [*map(str, self.prefix + line)], stdout=out, stderr=err, env=os.environ | (env or {})
            )

    @property
    def output(self):
        return (self.folder / "out").read_text()

    @property
    def errors(self):
        return (self.folder / "err").read_text()

    def command(self, command, /, **arguments):
        with Control(self.data, "test") as control:
            return control.perform(command, arguments)

    def cli(self, *arguments, **options):
        return cardiobus(*arguments, "--data-dir", self.data.root, **options)

    def status(self):
        """The rows by process name; empty while the instance is not up."""
        assert self.process.poll() is None, f"the run has ended: {self.errors}"
        with suppress(CardiobusError):
            return {row["name"]: row for row in self.command("status")}
        return {}

    def ready(self):
        def all_running():
            rows = self.status()
            return rows and all(row["state"] == "running" for row in rows.values()) and rows

        return wait_for(all_running, "every service to run", timeout=200, every=POLL_S)

    def played(self, seconds, source="source"):
        """Wait until a source has sent so much signal, and say how much it has."""

        def position():
            sent = self.status().get(source, {}).get("info", {}).get("time_s", 0)
            return sent >= seconds and sent

        return wait_for(position, f"{seconds} s of signal", timeout=200, every=POLL_S)

    def pid(self, name):
        def running():
            row = self.status().get(name, {})
            return row.get("state") == "running" and psutil.pid_exists(row["pid"]) and row["pid"]

        return wait_for(running, f"{name} to run", every=POLL_S)

    def kill(self, *names, how=signal.SIGKILL):
        pids = [self.pid(name) for name in names]
        for pid in pids:
            os.kill(pid, how)
        return pids

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def finish(self, timeout=200):
        assert self.process.wait(timeout) == 0, self.errors

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        self.finish()

    def recordings(self):
        return [Recording(path) for path in sorted(self.data.recordings.glob("*.mcap"))]

    def exported(self, *flags):
        self.cli("export", "--format", "events", "--out", self.folder / "events.jsonl", *flags)
        return read_events(self.folder / "events.jsonl")

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.process.kill()
        self.process.wait()
        if failure:
            logs = [f"{log.name}:\n{log.read_text()[-1500:]}" for log in self.data.logs.glob("*.log")]
            print(self.output, self.errors, *logs, sep="\n")
