"""The real `cardiobus study`, and scripted participants in Chromium."""

import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

from support import COMMAND
from support.browser import PHONE, visit

RHYTHMS = "".join(
    f'[[rhythm]]\nlabel = "{label}"\ninput = "sim:{name}"\n'
    for label, name in (("Slow", "brady"), ("Normal", "sinus"), ("Fast", "tachy"))
)


@contextmanager
def served_study(*arguments):
    """Its link. At the end it is stopped as by Ctrl-C."""
    command = [*COMMAND, "study", "--port", "0", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield next(found[1] for line in server.stdout if (found := re.match(r"Open (\S+)", line)))
        finally:
            server.terminate()
            server.communicate(timeout=60)
        assert server.returncode == 0


@contextmanager
def scripted(browser, link):
    """A new participant's page, in which `take_part` works."""
    with visit(browser, link, PHONE) as page:
        page.add_init_script(path=Path(__file__).with_name("listener.js"))
        page.reload()
        yield page


def take_part(page, threshold_ms, seed=12345, **options):
    page.evaluate("options => takePart(options)", {"threshold_ms": threshold_ms, "seed": seed, **options})
