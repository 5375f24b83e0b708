"""A JACK server on its dummy driver, which stands in for a sound card."""

import os
import secrets
import subprocess
from contextlib import contextmanager

import soundfile

from support import program, wait_for


@contextmanager
def running(command, **options):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()


def own_server():
    """The environment that leads JACK's clients to a server of their own."""
    name = f"cardiobus-{secrets.token_hex(4)}"
    return {"JACK_DEFAULT_SERVER": name, "JACK_NO_START_SERVER": "1", "JACK_NO_AUDIO_RESERVATION": "1"}


@contextmanager
def jack(period=2048, realtime=False):
    """Runs the server that the environment names."""
    server = [
        program("jackd"),
        "--realtime" if realtime else "--no-realtime",
        "-n",
        os.environ["JACK_DEFAULT_SERVER"],
    ]
    with running([*server, "-d", "dummy", "-r", "48000", "-p", str(period)]):
        wait_for(ports, "JACK to start")
        yield


def ports():
    return subprocess.run(["jack_lsp"], capture_output=True, text=True).stdout.splitlines()


def record(client, path, seconds=1):
    """What a client sends from its first output."""

    def port():
        return next(
            (name for name in ports() if name.startswith(client) and "in" not in name.split(":")[1]), None
        )

    command = ["jack_rec", "-f", path, "-d", str(seconds), "-b", "24", "-B", "480000", wait_for(port, client)]
    subprocess.run(command, capture_output=True, check=True)
    return soundfile.read(path)[0]
