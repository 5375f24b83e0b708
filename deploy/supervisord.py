"""supervisord itself, tied to the life of the `run` that started it."""

import os
import signal

from supervisor import supervisord

from ..services.runtime.lifetime import die_with_parent

if __name__ == "__main__":
    die_with_parent(signal.SIGKILL)
    os.environ["CARDIOBUS_PARENT"] = str(os.getpid())
    supervisord.main(["-c", "run/supervisord.conf"])
