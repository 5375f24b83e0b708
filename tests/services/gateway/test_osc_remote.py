"""The OSC remote over real UDP. tests/services/gateway/test_web_app.py has it steer a running instance."""

import json
import socket
import struct
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiobus import CardiobusError
from cardiobus.services.gateway import osc, remote_commands
from cardiobus.services.gateway.settings import Settings
from support.gateway import OscController, Served, osc_message
from support.live import free_port


@pytest.mark.parametrize(
    ("command", "values", "arguments"),
    [
        ("volume", [0.30000001192092896], {"volume": 0.3}),
        ("swap", ["detector", "window", "ada"], {"service": "detector", "name": "window", "subject": "ada"}),
        ("record", [1.0], {"on": True}),
        ("mark", [7.0], {"text": "7"}),
        ("stop", [1.0], {}),
        ("stop", ["ada", 0.0], None),
        ("shadow", ["", "ada"], {"subject": "ada"}),
        ("set", ["forecaster", "intervals", 8.0], {"service": "forecaster", "changes": {"intervals": 8}}),
        ("set", ["sound", "mute", 1.0], {"service": "sound", "changes": {"mute": True}}),
        ("set", ["sound", "pan", 1.0], {"service": "sound", "changes": {"pan": 1}}),
    ],
)
def test_a_controller_s_values_become_arguments(command, values, arguments):
    assert json.dumps(osc.arguments_of(command, values)) == json.dumps(arguments)


@pytest.mark.parametrize(
    "message", [("close", []), ("volume", [1, "a", 2]), ("set", ["sound"]), ("mark", [b"x"])]
)
def test_what_is_no_command_is_refused(message):
    with pytest.raises(CardiobusError):
        osc.arguments_of(*message)


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from([b"", b"#bundle\0" + bytes(8), b"/a\0\0,", b"/a\0\0,b[tm\0\0\0"]), st.binary(max_size=40)
)
def test_no_packet_breaks_the_parser(head, tail):
    assert all(isinstance(message.address, str) for message in osc.messages_in(head + tail))


def test_it_is_off_unless_configured_and_stays_on_loopback():
    assert osc.listen(Settings()) is None
    with osc.listen(Settings(osc_port=free_port(socket.SOCK_DGRAM))) as port:
        assert port.getsockname()[0] == "127.0.0.1"


def test_only_listed_hosts_are_heard_and_a_fader_s_flood_is_thinned(tmp_path, monkeypatch):
    done, release = [], threading.Event()

    def perform(data, settings, token, who, command, arguments):
        release.wait()
        done.append((who, command, arguments))

    monkeypatch.setattr(remote_commands, "perform", perform)
    port = free_port(socket.SOCK_DGRAM)
    with (
        Served(tmp_path, osc_port=port, osc_from=["127.0.0.2"]),
        OscController(port, "127.0.0.1") as stranger,
        OscController(port, "127.0.0.2") as tablet,
    ):
        stranger.order("stop")
        messages = [osc_message("mark", "first"), *(osc_message("volume", step / 50) for step in range(51))]
        tablet.send(b"#bundle\0" + bytes(8) + b"".join(struct.pack(">i", len(m)) + m for m in messages))
        tablet.order("dance")
        assert tablet.hear()[:2] == ["/cardiobus/error", "dance"]
        release.set()
        assert [tablet.hear(), tablet.hear()] == [
            ["/cardiobus/reply", name, "null"] for name in ("mark", "volume")
        ]
    assert done == [
        ("OSC at 127.0.0.2", "mark", {"text": "first"}),
        ("OSC at 127.0.0.2", "volume", {"volume": 1}),
    ]
