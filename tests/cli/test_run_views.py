"""What `run` says while it starts."""

import pytest

from cardiobus.cli.run_views import PlainView
from cardiobus.runtime.status import Status


def rows(compiling):
    about = {"gateway": {"url": "http://127.0.0.1:8080"}, "detector": {"compiling": compiling}}
    return [Status(service=n, name=n, node="here", pid=1, state="running", info=i) for n, i in about.items()]


@pytest.mark.parametrize("interrupted", [False, True])
def test_the_page_is_announced_after_compiling_unless_ctrl_c_came_first(capsys, interrupted):
    view = PlainView()
    view.show(rows(compiling=True))
    assert "The page is at" not in capsys.readouterr().out
    if interrupted:
        view.interrupted()
    view.show(rows(compiling=False))
    said = "Draining and closing the recording." if interrupted else "The page is at http://127.0.0.1:8080"
    assert capsys.readouterr().out.splitlines() == [said]
