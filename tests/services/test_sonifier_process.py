"""The sonifier among real processes."""

import pytest

from cardiobus.errors import CardiobusError
from support import wait_for
from support.listening import osc_messages
from support.live import Instance

CONFIG = """
[[source]]
input = "sim:pvc"
subject = "anna"
speed = 2

[sound]
delay_ms = 4000
"""


@pytest.fixture
def osc():
    with osc_messages() as listening:
        yield listening


def test_changes_are_heard_and_outlive_a_restart_which_doubles_no_beat(osc, tmp_path):
    address, messages = osc

    def said(name, since=0):
        return [message.params for message in messages[since:] if message.address == f"/cardiobus/{name}"]

    def hear(voice, pan):
        since = len(messages)
        wait_for(lambda: any((note[3], note[-1]) == (voice, pan) for note in said("note", since)), voice, 200)

    with Instance(tmp_path, "--osc", address, config=CONFIG) as instance:
        instance.ready()
        hear("tick", 0)
        for changes in ({"design": "os:getcwd"}, {"design": "tuba"}, {"volume": 2}, {"sample": "x.wav"}):
            with pytest.raises(CardiobusError):
                instance.command("set", service="sound", changes=changes)
        instance.command("set", service="sound", changes={"pan": -1}, subject="anna")
        instance.command("sound", name="marimba")
        hear("bar", -1)
        instance.command("restart", service="sonifier")
        instance.command("mark", text="again")
        wait_for(lambda: said("marker"), "the marker")
        hear("bar", -1)
        instance.interrupt()
        events = instance.exported()
    beats = [round(event["t"] * 1000) for event in events if event["type"] == "beat"]
    wait_for(lambda: len(said("beat")) >= len(beats), "the last beats")
    assert [(beat[0], beat[3]) for beat in said("beat")] == [("anna", t) for t in beats]
    assert {"design": "marimba"} in [event["changes"] for event in events if event["type"] == "setting"]
