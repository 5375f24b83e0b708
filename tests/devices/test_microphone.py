"""The microphone, against real JACK, PulseAudio and ALSA, none of which has a sound card."""

import os
import subprocess
import sys
from contextlib import ExitStack, closing

import numpy as np
import pytest

from support import program, wait_for
from support.feeds import Listener, device, runs


@pytest.fixture(autouse=True)
def own_server(monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", f"cardiobus-mic-{os.getpid()}")
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")
    monkeypatch.setenv("JACK_NO_AUDIO_RESERVATION", "1")


def background(stack, name, *arguments):
    process = stack.enter_context(subprocess.Popen([program(name), *arguments]))
    stack.callback(process.terminate)


def test_without_a_sound_system_nothing_is_recorded():
    with closing(device("mic:,backend=jack")) as microphone, pytest.raises(OSError, match="no sound input"):
        microphone.open()


def test_a_tone_at_the_input_is_heard_at_its_pitch_and_level():
    with ExitStack() as stack:
        server = os.environ["JACK_DEFAULT_SERVER"]
        background(stack, "jackd", "-r", "-n", server, "-d", "dummy", "-r", "48000", "-p", "1024")
        subprocess.run([program("jack_wait"), "-w", "-t", "60"], check=True)
        background(stack, "jack_metro", "-b", "60", "-f", "100", "-A", "0.5", "-D", "900")
        heard = stack.enter_context(Listener("mic:default,backend=jack"))
        heard.until(lambda: heard.signal, "the input to open")
        for port in ("cardiobus:capture0", "cardiobus:capture1"):
            command = [program("jack_connect"), "metro:60_bpm", port]
            wait_for(lambda command=command: subprocess.run(command).returncode == 0, port)
        heard.until_good(8000)
    assert (heard.signal.kind, heard.signal.rate) == ("pcg", 4000)
    sound = max((rows[:, 0] for _, rows in runs(heard.samples)), key=len)
    assert np.abs(np.fft.rfft(sound, 40_000)).argmax() / 10 == pytest.approx(100, abs=2)
    assert np.percentile(np.abs(sound), 99) == pytest.approx(0.5, abs=0.03)


def test_pulseaudio_s_monitor_of_an_output_is_no_microphone(tmp_path, monkeypatch):
    for name in ("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/s")
    modules = [f"module-native-protocol-unix socket={tmp_path}/s auth-anonymous=1", "module-null-sink"]

    def pactl(*words):
        return subprocess.run([program("pactl"), *words], capture_output=True, text=True).stdout

    with ExitStack() as stack:
        options = ["-n", "--exit-idle-time=-1", "--disable-shm", "--log-level=0"]
        background(stack, "pulseaudio", *options, *(f"--load={module}" for module in modules))
        wait_for(lambda: "null.monitor" in pactl("list", "short", "sources"), "PulseAudio")
        with closing(device("mic:")) as microphone, pytest.raises(OSError, match="no sound input"):
            microphone.open()
        pactl("load-module", "module-null-source", "source_name=stethoscope")
        pactl("set-default-source", "null.monitor")
        for word, source in (("mic:", "stethoscope"), ("mic:Monitor", "null.monitor")):
            numbers = dict(line.split()[:2] for line in pactl("list", "short", "sources").splitlines())
            with closing(device(word)) as microphone:
                microphone.open()
                assert numbers[pactl("list", "short", "source-outputs").splitlines()[-1].split()[1]] == source


def test_one_alsa_device_that_does_not_open_hides_no_other(tmp_path):
    (config := tmp_path / "alsa.conf").write_text(
        'pcm.broken { type nonesuch hint.description "Broken" }\n'
        'pcm.good { type null hint.description "Good" }'
    )
    script = "from cardiobus.sound_cards import cards; print([c.name for c in cards('alsa', outputs=True)])"
    environment = os.environ | {"ALSA_CONFIG_PATH": str(config)}
    assert subprocess.check_output([sys.executable, "-P", "-c", script], env=environment) == b"['Good']\n"
