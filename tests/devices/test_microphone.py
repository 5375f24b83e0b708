"""The microphone, against a real JACK server that has no sound card."""

import os
import subprocess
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
