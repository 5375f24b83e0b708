"""A stream of heart sound, denoised by either method, at a rate that any player takes."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from ..resampling.sinc import resampled
from ..signal import Samples
from . import hilbert
from .denoise import Denoiser

RATE = 8000


def denoised(blocks: Iterable[Samples], rate: float, method: str = "default") -> Iterator[Samples]:
    """Blocks at RATE that line up with the input in time. Lost samples become silence."""
    clean, working_rate = METHODS[method]
    return resampled(clean(resampled(blocks, rate, working_rate)), working_rate, RATE)


def _by_noise_floor(blocks: Iterable[Samples]) -> Iterator[Samples]:
    denoiser = Denoiser(RATE)
    early = denoiser.delay
    for block in chain(blocks, [np.full(denoiser.delay, np.nan, np.float32)]):
        yield denoiser.push(block)[early:]
        early = max(0, early - len(block))


def _by_imfs(blocks: Iterable[Samples]) -> Iterator[Samples]:
    """Pieces of two seconds fade into each other, since their IMFs do not meet at the seams."""
    hop = hilbert.RATE
    fade_in = np.sin(np.pi / 2 * np.arange(hop) / hop) ** 2
    held, fading = np.empty(0, np.float32), None
    for block in chain(blocks, [None]):
        held = held if block is None else np.concatenate((held, block))
        while len(held) >= (1 if block is None else 2 * hop):
            present = np.isfinite(piece := np.pad(held[: 2 * hop], (0, max(0, 2 * hop - len(held))), "edge"))
            level = np.median(piece[present]) if present.any() else 0
            clean = hilbert.transform(np.where(present, piece, level)).denoised * present
            mixed = clean[:hop] if fading is None else fading + fade_in * (clean[:hop] - fading)
            yield mixed[: len(held)].astype(np.float32)
            held, fading = held[hop:], clean[hop:]


METHODS: dict[str, tuple[Callable[[Iterable[Samples]], Iterator[Samples]], int]] = {
    "default": (_by_noise_floor, RATE),
    "hht": (_by_imfs, hilbert.RATE),
}
