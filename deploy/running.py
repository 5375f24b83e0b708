"""A run from start to end: check, start, watch, drain, stop."""

import shutil
import signal
import time
from contextlib import suppress
from typing import Protocol

from ..errors import CardiobusError
from ..runtime import kernels
from ..runtime.config import checked
from ..runtime.data_dir import DataDir
from ..runtime.manifest import Manifest
from ..runtime.process import Process
from ..runtime.run_lock import joining
from ..runtime.service_table import SERVICES
from ..runtime.status import Status
from ..runtime.status_table import Supervised, node_process
from ..runtime.worker import in_background
from . import child_commands
from .node_manager import NodeManager
from .placement import Placement
from .supervisor_client import Supervisor

SHOW_S, ENDING_CHECK_S = 1.0, 0.1
DRAIN_S = 20.0
LINGER_S = 2.0
"""How long a node stays after the end, so that the other nodes learn of it."""


class RunView(Protocol):
    def say(self, line: str) -> None: ...

    def show(self, rows: list[Status]) -> None: ...

    def interrupted(self) -> None: ...


def begin(data: DataDir, manifest: Manifest) -> None:
    """Clear the last run away. With several nodes the journals stay: another may still need them."""
    if manifest.config.nodes:
        _check_own_key(data, manifest)
        placement = Placement(data, manifest)
        manifest.programs[:] = map(placement.placed, manifest.programs)
    else:
        shutil.rmtree(data.state, ignore_errors=True)
    for path in [*data.run.glob("*.error"), *data.run.glob("*.pulse"), *data.run.glob("supervisord.*")]:
        path.unlink()
    manifest.write(data)
    (data.run / "outlet").write_text(manifest.address(data).outlet + "\n")


def _check_own_key(data: DataDir, manifest: Manifest) -> None:
    own = manifest.network_address(data).own_keys
    if own and own.public != manifest.config.nodes[manifest.node].key:
        raise CardiobusError(
            f"The config has another key for {manifest.node} than {data.keys}. "
            f"Paste the line that `cardiobus keys` prints here under [nodes.{manifest.node}]."
        )


def run(data: DataDir, manifest: Manifest, view: RunView) -> None:
    data.create()
    with joining(data) as first:
        if not first:
            raise CardiobusError(
                f"cardiobus is already running in {data.root}. Stop it, or give this one another --data-dir."
            )
        begin(data, manifest)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    _compile_detector_early(manifest)
    child_commands.preflight(data)
    supervisor = Supervisor(data, manifest.processes)
    try:
        node = NodeManager(Process(data, manifest, node_process(manifest.node)), supervisor)
        _Shutdown(node, view).run()
        node.link.close()
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        supervisor.shut_down()
        if data.sockets != data.run:
            shutil.rmtree(data.sockets, ignore_errors=True)
    _finish(data, manifest, view)
    if node.failure:
        raise CardiobusError(node.failure)


def _compile_detector_early(manifest: Manifest) -> None:
    """At a first start the first beat waits for this, and most signals are ECG: begin before it is known."""
    is_here = any(program.service == "detector" for program in manifest.local)
    usual = kernels.KernelSet("detector", "default", "ecg")
    if is_here and "algorithm" not in manifest.config.settings.get("detector", {}):
        in_background(lambda: kernels.compile_in_child([usual]))


def _finish(data: DataDir, manifest: Manifest, view: RunView) -> None:
    """Let the services that send things send what only the end of the run has made ready."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    manifest.enter()
    with suppress(KeyboardInterrupt):
        for service in (SERVICES[program.service] for program in manifest.local):
            if service.optional and hasattr(service.module, "finish"):
                section = manifest.config.settings[str(service.section)]
                service.module.finish(data, checked(section, service.module.Settings, service.name), view.say)


class _Shutdown:
    """Decides when the run is over: when all sources have ended, or this node's after Ctrl-C."""

    def __init__(self, node: NodeManager, view: RunView) -> None:
        self._node, self._view = node, view
        self._interrupted: float | None = None
        self._finished: float | None = None
        self._last_compiling = 0.0

    def run(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, lambda *_: self._node.post(self._interrupt))
        self._node.every(SHOW_S, self._show)
        self._checking = self._node.every(SHOW_S, self._check)
        self._node.process.run()
        self._show()

    def _show(self) -> None:
        # A terminal or pipe that has gone away must not cost the end of the recording.
        with suppress(OSError):
            self._view.show([*self._node.statuses.rows(), self._node.status()])

    def _interrupt(self) -> None:
        if self._interrupted is None:
            self._interrupted, self._checking.due = time.monotonic(), 0
            with suppress(OSError):
                self._view.interrupted()
        elif time.monotonic() - self._interrupted > 1:  # make passes one Ctrl-C on a second time
            self._give_up()

    def _sources(self) -> list[Supervised]:
        sources = [entry for entry in self._node.statuses.supervised if entry.program.source]
        if self._interrupted is None:
            return [entry for entry in sources if not entry.leaving]
        return [entry for entry in sources if entry.program.node == self._node.manifest.node]

    def _check(self) -> None:
        node, now = self._node, time.monotonic()
        rows = [node.statuses.row(entry) for entry in self._sources()]
        pending = [row for row in rows if not row.is_drained]
        if self._interrupted or (rows and all(row.info.get("mode") == "ended" for row in rows)):
            self._checking.due = now + ENDING_CHECK_S
        if self._interrupted is not None:
            for row in pending:
                node.end_source(row.name)
            if pending and self._has_waited_enough(self._interrupted, now):
                self._give_up()
        if pending or not (rows or self._interrupted):
            self._finished = None
            return
        self._finished = self._finished or now
        if now - self._finished >= (LINGER_S if node.config.nodes else 0):
            errors = [row.info["error"] for row in rows if row.info.get("error")]
            node.failure = " ".join([*errors[:1], *self._losses()]) or None
            if node.config.nodes and not self._interrupted:
                with suppress(OSError):
                    self._view.say("Every source has ended, so the run is over on all nodes.")
            node.process.stop()

    def _has_waited_enough(self, since: float, now: float) -> bool:
        """A stage cannot drain while it compiles, which takes minutes on a small machine."""
        if any(row.condition == "compiling" for row in self._node.statuses.rows()):
            self._last_compiling = now
        return now - max(since, self._last_compiling) > DRAIN_S

    def _give_up(self) -> None:
        rows = [self._node.statuses.row(entry) for entry in self._sources()]
        late = sorted({name for row in rows for name in row.info.get("waiting_for", [])})
        undrained = (
            f"Stopped before {', '.join(late)} had drained, so the recording may lack its end. "
            f"See {self._node.data.logs}."
        )
        self._node.failure = " ".join([undrained] * bool(late) + self._losses()) or None
        self._node.process.stop()

    def _losses(self) -> list[str]:
        recorders = [row for row in self._node.statuses.rows() if row.service == "recorder"]
        lost = {subject: s for row in recorders for subject, s in row.info.get("lost_s", {}).items()}
        listed = ", ".join(f"{seconds:.1f} s of {subject}" for subject, seconds in lost.items())
        return [
            f"Data was lost: the recordings lack {listed}. Make room on the disk before the next run."
        ] * bool(lost)
