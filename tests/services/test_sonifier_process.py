"""The sonifier among real processes."""

import socket
from contextlib import suppress
from threading import Thread

import pytest
from pythonosc.osc_message import OscMessage

from cardiobus.errors import CardiobusError
from support import wait_for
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
    """An address, and the messages that have come to it."""
    messages = []
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))

        def listen():
            with suppress(OSError):
                while True:
                    messages.append(OscMessage(listener.recv(9999)))

        Thread(target=listen, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}", messages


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
