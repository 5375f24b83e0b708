"""The `--species` of a file, and the note that asks for it."""

from msgspec.structs import replace

from ..errors import CardiobusError
from ..heart.signal import Signal
from ..heart.species import SPECIES
from .analysis_input import AnalysisInput

_SUSPECT_BPM = 150.0
"""A heart beyond the range gives no rate, or the rate of every second or third beat."""


def check_species(name: str | None) -> None:
    if name is not None and name not in SPECIES:
        raise CardiobusError(f"There is no species named {name!r}. Choose one of: {', '.join(SPECIES)}.")


def with_species(signal: Signal, name: str | None) -> Signal:
    return replace(signal, species=name or signal.species)


def too_fast_notes(given: AnalysisInput, found_bpm: float | None) -> list[str]:
    """A note if the start of an ECG holds a heart that is too fast to be a human's."""
    columns, rate = given.signal.columns("ecg"), given.signal.rate
    if not columns or (found_bpm and found_bpm < _SUSPECT_BPM):
        return []
    from ..heart.beat_stream.too_fast import LOOK_S, bpm_beyond_range

    size = min(round(LOOK_S * rate), given.stop - given.first)
    first = next(given.read(max(size, 1), given.first, given.first + size), None)
    if not (bpm := first and bpm_beyond_range(first.samples[:, columns[0]], rate)):
        return []
    return [
        f"This heart beats at about {bpm:.0f} bpm, too fast for a human's, so these results are wrong. "
        "Name the animal with --species (rabbit, rat or mouse), or check the sampling rate."
    ]
