"""The artificial patient: ECG excerpts, one after another, as stereo sound."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import CardiobusError
from ..formats.events import write_summary
from ..formats.patient_wav import LONGEST_S, RATE, wav_writer
from ..heart.playback import coupling
from ..heart.signal import Floats
from .ecg_excerpt import EcgExcerpt

FORMAT_VERSION = 1
FULL_SCALES_MV = (5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1000.0)
HEADROOM = 1.05  # a peak may lie between two samples
CORNERS_HZ = (0.01, 20.0)


@dataclass
class PatientSignal:
    """`full_scale_mv` is the ECG voltage that the largest sample stands for."""

    excerpts: Sequence[EcgExcerpt]
    full_scale_mv: float
    calibration: bool = False
    corner_hz: float | None = None
    clipped: int = 0

    @property
    def lead_in_s(self) -> float:
        return coupling.CALIBRATION_S if self.calibration else 0.0

    @property
    def duration(self) -> float:
        return self.lead_in_s + sum(excerpt.duration for excerpt in self.excerpts)

    def blocks(self, rate: int) -> Iterator[Floats]:
        """Stereo frames from -1 to 1. A single lead plays on both sides."""
        self.clipped = 0
        for block in self._millivolts(rate):
            frames = block[:, [0, -1]] / self.full_scale_mv
            self.clipped += int(np.count_nonzero(np.abs(frames) > 1))
            yield np.clip(frames, -1, 1)

    def _millivolts(self, rate: int) -> Iterator[Floats]:
        if self.calibration:
            yield coupling.calibration(rate, self.corner_hz)[:, None]
        for excerpt in self.excerpts:
            yield from excerpt.blocks(rate, self.corner_hz)

    def write(self, path: Path, progress: Callable[[float], None] = lambda share: None) -> dict[str, Any]:
        """Write the WAV file and, beside it, the sidecar, which is also returned."""
        if self.duration > LONGEST_S:
            raise CardiobusError(f"A WAV file holds {LONGEST_S // 3600} hours at most. Give --duration.")
        leads = self.excerpts[0].leads
        names = (leads[0].name, leads[-1].name) if len(self.excerpts) == 1 else ("left", "right")
        with wav_writer(path, names, self.full_scale_mv) as write:
            done = 0
            for block in self.blocks(RATE):
                write(block)
                done += len(block)
                progress(done / RATE / self.duration)
            sidecar = self._sidecar()
            write_summary(sidecar_of(path), sidecar)
        return sidecar

    def _sidecar(self) -> dict[str, Any]:
        start, excerpts = self.lead_in_s, []
        for excerpt in self.excerpts:
            excerpts.append(
                {
                    "source": Path(excerpt.path).name.encode(errors="replace").decode(),
                    "source_start_s": excerpt.first / excerpt.rate,
                    "start_s": start,
                    "duration_s": excerpt.duration,
                    "left": excerpt.leads[0].name,
                    "right": excerpt.leads[-1].name,
                    "scaled": excerpt.scaled,
                    "beats_s": [round(start + t, 4) for t in excerpt.beats()],
                }
            )
            start += excerpt.frames(RATE) / RATE
        return {
            "format_version": FORMAT_VERSION,
            "rate_hz": RATE,
            "full_scale_mv": self.full_scale_mv,
            "coupling_hz": self.corner_hz,
            "calibration_s": coupling.PULSE_S if self.calibration else None,
            "clipped_samples": self.clipped,
            "tracks": excerpts,
        }


def sidecar_of(path: Path) -> Path:
    return path.with_suffix(".beats.json")


def full_scale(
    excerpts: Sequence[EcgExcerpt], corner_hz: float | None, calibration: bool, given: float | None
) -> float:
    """The scale that was given, or the smallest round one that clips nothing."""
    if corner_hz is not None and not CORNERS_HZ[0] <= corner_hz <= CORNERS_HZ[1]:
        raise CardiobusError(f"--coupling must lie between {CORNERS_HZ[0]:g} and {CORNERS_HZ[1]:g} Hz.")
    if given is not None:
        if not 0.1 <= given <= FULL_SCALES_MV[-1]:
            raise CardiobusError(f"--full-scale must lie between 0.1 and {FULL_SCALES_MV[-1]:g} mV.")
        return given
    peaks = [np.abs(block).max() for excerpt in excerpts for block in excerpt.blocks(excerpt.rate, corner_hz)]
    peak = max(*peaks, calibration * coupling.calibration(RATE, corner_hz).max())
    return next((scale for scale in FULL_SCALES_MV if HEADROOM * peak <= scale), FULL_SCALES_MV[-1])
