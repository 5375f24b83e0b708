"""The samples of one note."""

import math
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...errors import CardiobusError
from ...heart.signal import Samples
from ..notes import Note, hertz
from ..voices import HIGHEST_HZ, VOICES, Voice
from . import RATE

SAMPLED_VOICE = "bar"
SAMPLE_PITCH = 72
LONGEST_SAMPLE_S = 2.0
SEARCHED_S = 10.0
SAMPLE_EDGE_S = 0.001


def waveform(note: Note, sample: Samples | None = None) -> Samples:
    """Mono, at full gain, and shared between calls: copy it to change it."""
    if sample is not None and note.voice == SAMPLED_VOICE:
        return _resampled(sample, 2 ** ((note.pitch - SAMPLE_PITCH) / 12))
    return _synthesised(note.voice, note.pitch, note.length, note.glide)


def converted(clip: Samples, ratio: float) -> Samples:
    """At `ratio` times its sampling rate. It must begin and end in silence."""
    return (ratio * np.fft.irfft(np.fft.rfft(clip), max(round(ratio * len(clip)), 1))).astype(np.float32)


def rise(frames: int) -> Samples:
    """Half a cosine from 0 to 1: an edge that does not click."""
    return (np.sin(np.pi / 2 * np.arange(frames, dtype=np.float32) / max(frames, 1)) ** 2).astype(np.float32)


def released(wave: Samples, held: int, voice: Voice) -> Samples:
    """A copy that fades out after `held` frames."""
    fade = 1 - rise(round(voice.release * RATE))
    short = wave[: held + len(fade)].copy()
    short[held:] *= fade[: len(short[held:])]
    return short


@lru_cache(maxsize=64)
def _synthesised(name: str, pitch: float, length: float, glide: float) -> Samples:
    voice = VOICES[name]
    held = round(max(length, voice.attack) * RATE)
    t = np.arange(held + round(voice.release * RATE)) / RATE
    growth = glide * math.log(2) / 12
    cycles = hertz(pitch) * (np.expm1(growth * t) / growth if glide else t)
    highest = hertz(pitch + max(glide * length, 0))
    wave = np.zeros(len(t), np.float32)
    for ratio, level, decay in voice.partials:
        if ratio * highest < HIGHEST_HZ:
            turns = ratio * cycles
            phase = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)
            wave += level * np.sin(phase) * np.exp(t.astype(np.float32) / -decay)
    attack = rise(round(voice.attack * RATE))
    wave[: len(attack)] *= attack
    return released(wave, held, voice)


def _resampled(sample: Samples, step: float) -> Samples:
    places = np.arange(len(sample))
    wave: Samples = np.interp(np.arange(0, len(sample) - 1, step), places, sample).astype(np.float32)
    edge = rise(min(round(SAMPLE_EDGE_S * RATE), len(wave)))
    wave[: len(edge)] *= edge
    fade = 1 - rise(len(wave) // 4)
    wave[len(wave) - len(fade) :] *= fade
    return wave


def load_sample(path: str | Path) -> Samples:
    """A user's recording of the note C, to play in place of the marimba. Leading silence is cut."""
    import soundfile

    try:
        with Path(path).expanduser().open("rb") as stream, soundfile.SoundFile(stream) as file:
            frames = file.read(round(SEARCHED_S * file.samplerate), dtype="float32", always_2d=True)
            rate = file.samplerate
    except (OSError, soundfile.SoundFileError) as error:
        reason = getattr(error, "strerror", None) or "not a sound file"
        raise CardiobusError(
            f"The sample {path} does not open ({reason}). Give a WAV or FLAC file."
        ) from None
    mono = np.nan_to_num(frames.mean(axis=1), posinf=0, neginf=0)
    if not mono.any():
        raise CardiobusError(f"The sample {path} is silent. Give a recording of one struck note.")
    mono /= np.abs(mono).max()
    first = int(np.argmax(np.abs(mono) > 0.01))
    return _resampled(
        np.append(mono[first:][: round(LONGEST_SAMPLE_S * rate)], np.zeros(2, "f4")), rate / RATE
    )
