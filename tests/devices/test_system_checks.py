"""`doctor` and `devices`, on a machine of the test's making."""

import json
import sys

import pytest
import typer
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from cardiobus import sound_cards
from cardiobus.cli.commands.devices import devices
from cardiobus.cli.commands.doctor import doctor
from cardiobus.devices import system_checks, transport
from cardiobus.errors import CardiobusError
from support import refusal


@pytest.fixture(autouse=True)
def bare_machine(monkeypatch, tmp_path):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    monkeypatch.setattr(sound_cards, "cards", lambda **_: [])
    monkeypatch.setattr(list_ports, "comports", list)
    monkeypatch.setattr(system_checks, "ADAPTERS", tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))


def line_about(subject, capsys):
    return next(line for line in capsys.readouterr().out.splitlines() if subject in line)


@pytest.mark.parametrize(
    ("subject", "cure"), [("SuperCollider", "apt install supercollider-server"), ("Sound output", "--mute")]
)
def test_what_is_optional_gets_a_cure_and_no_failure(subject, cure, capsys):
    doctor()
    line = line_about(subject, capsys)
    assert line.startswith("absent") and cure in line


def test_a_missing_package_fails_with_the_command_that_installs_it(monkeypatch, capsys):
    monkeypatch.setattr(
        system_checks.metadata, "requires", lambda _: ["numpy>=2", "not-here>=1", 'x; extra == "y"']
    )
    with pytest.raises(typer.Exit):
        doctor()
    assert line_about("MISSING", capsys).endswith("Run `pip install not-here`.")


def test_a_package_that_is_installed_but_does_not_load_is_named(monkeypatch, tmp_path, capsys):
    (tmp_path / "h5py.py").write_text("raise ValueError('numpy.dtype size changed')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "h5py", raising=False)
    monkeypatch.setattr(system_checks.metadata, "requires", lambda _: ["numpy>=2", "h5py>=3"])
    with pytest.raises(typer.Exit):
        doctor()
    assert "h5py does not load (numpy.dtype size changed)" in line_about("MISSING", capsys)


def test_a_mac_gets_no_advice_for_linux(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(CardiobusError, match="/dev/cu.BITalino"):
        transport.connect("20:16:00:00:00:01", 115_200)


def test_devices_gives_words_for_ports_and_inputs(monkeypatch, capsys):
    ports = [ListPortInfo(f"/dev/{name}", True) for name in ("rfcomm7", "ttyACM7", "ttyS7")]
    ports[1].hwid, ports[1].description = "USB VID:PID=2341:0043", "Uno"
    card = sound_cards.SoundDevice("USB Stethoscope, Mono", None, None, 1)
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    monkeypatch.setattr(sound_cards, "cards", lambda: [card])
    devices(as_json=True)
    words = [one["source"] for one in json.loads(capsys.readouterr().out)]
    assert words == ["bitalino:/dev/rfcomm7", "serial:/dev/ttyACM7,rate=HZ", "mic:USB Stethoscope"]


def test_devices_says_where_it_could_not_look(monkeypatch, capsys):
    devices()
    printed = capsys.readouterr()
    assert "No sensor found" in printed.out and "Bluetooth service is not running" in printed.err
    assert "serial, audio" in refusal("devices", "usb")
