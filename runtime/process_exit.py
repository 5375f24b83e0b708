"""Exit codes, and ending with the parent process. supervisord loads this too, so it imports nothing heavy."""

import ctypes
import os
import signal
import sys
import threading
import time

CANNOT_START = 78
"""The exit code of a process that a restart would not help. The reason is in its `.error` file."""

_PR_SET_PDEATHSIG = 1


def die_with_parent(how: signal.Signals) -> None:
    """Leave no orphan, even when the parent is killed with no chance to say so."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os.kill(os.getpid(), how)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(how))
    else:
        threading.Thread(target=watch, daemon=True).start()
    if os.getppid() != int(os.environ.get("CARDIOBUS_PARENT", parent)):
        os.kill(os.getpid(), how)
