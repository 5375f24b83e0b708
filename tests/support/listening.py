"""Measuring rendered sound, and making up the events to render."""

import socket
from contextlib import contextmanager, suppress
from threading import Thread

import numpy as np
from pythonosc.osc_message import OscMessage
from scipy.ndimage import maximum_filter1d

from cardiobus.heart.events import Beat, Forecast, in_order
from cardiobus.offline.rendering import RenderSpan, render
from cardiobus.sound.synth import RATE
from cardiobus.sound.tuning import TuningWithSample


def heartbeats(times, expected=1.0, latency=0.09):
    """Beats at these times, each of which expects the next after `expected` seconds."""
    events = []
    for before, t in zip([None, *times], times, strict=False):
        t, rr = float(t), None if before is None else float(t - before)
        events += [
            Beat(t=t, decided=t + latency, rr=rr),
            Forecast(t=t, decided=t + latency, next=t + expected),
        ]
    return events


def stereo(events, seconds, speed=1.0, **tuning):
    return np.concatenate(
        list(render(in_order(events), RenderSpan(0, seconds, speed), TuningWithSample(**tuning)))
    )


def mono(events, seconds, speed=1.0, **tuning):
    return stereo(events, seconds, speed, **tuning).mean(axis=1)


def cut(sound, start, stop):
    return sound[round(start * RATE) : round(stop * RATE)]


def onsets(sound, floor=0.01, rise=1.6):
    """The times at which the level jumps over all of the 20 ms before."""
    level, span, gap = np.abs(sound), RATE // 50, RATE // 250
    before = np.append(np.zeros(gap), maximum_filter1d(level, span, origin=(span - 1) // 2)[:-gap])
    rising = np.flatnonzero(level > np.maximum(rise * before, floor))
    return rising[np.diff(rising, prepend=-RATE) > span] / RATE


def pitch(sound):
    """The strongest frequency, as a MIDI number."""
    size = max(len(sound), RATE // 2)
    hertz = np.abs(np.fft.rfft(sound * np.hanning(len(sound)), size)).argmax() * RATE / size
    return 69 + 12 * np.log2(hertz / 440)


def span_of(sound, midi, width=120):
    """From when to when the tone at this pitch is above half its usual height; None if it is absent."""
    hertz = np.fft.rfftfreq(len(sound), 1 / RATE)
    band = np.exp(-(((hertz - 440 * 2 ** ((midi - 69) / 12)) / width) ** 2))
    level = 2 * np.abs(np.fft.ifft(np.fft.rfft(sound) * band, len(sound)))
    if level.max() < 0.04:
        return None
    above = np.flatnonzero(level > np.median(level[level > 0.04]) / 2)
    return above[0] / RATE, above[-1] / RATE


def splatter(sound):
    """The highest sample of what lies above 12 kHz, where a click shows and no note does."""
    return np.abs(np.fft.irfft(np.fft.rfft(sound) * (np.fft.rfftfreq(len(sound), 1 / RATE) > 12_000))).max()


@contextmanager
def osc_messages():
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
