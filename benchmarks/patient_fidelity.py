"""Whole records through the artificial patient's WAV file: as it is, and through a modelled 2 Hz coupling.

Takes mitdb 102 and 104 from ../shared/data, or the files that are named.
"""

import sys
import tempfile
from pathlib import Path

import soundfile
from scipy import signal

from cardiobus.offline.artificial_patient import PatientSignal, full_scale
from cardiobus.offline.ecg_excerpt import EcgExcerpt
from cardiobus.offline.patient_verification import verify

RECORDS = [Path(__file__).parents[2] / "shared" / "data" / "mitdb" / f"{name}.hea" for name in (102, 104)]
CORNER_HZ = 2.0
PATHS = {"direct": (False, None), "coupled": (True, None), "pre-compensated": (True, CORNER_HZ)}


def couple(path):
    frames, rate = soundfile.read(path, dtype="float32")
    heard = signal.lfilter(*signal.butter(1, CORNER_HZ, "highpass", fs=rate), frames, axis=0)
    soundfile.write(path, heard, rate, "FLOAT")


def main():
    print("record  path              correlation  beats  missed  extra  ST error in µV: median, most")
    with tempfile.TemporaryDirectory() as folder:
        wav = Path(folder) / "patient.wav"
        for record in sys.argv[1:] or RECORDS:
            excerpt = EcgExcerpt(str(record))
            for name, (coupled, corner_hz) in PATHS.items():
                PatientSignal(
                    [excerpt], full_scale([excerpt], corner_hz, False, None), False, corner_hz
                ).write(wav)
                if coupled:
                    couple(wav)
                for lead in verify(excerpt, EcgExcerpt(str(wav), "0,1"))[0].leads:
                    print(
                        f"{Path(record).stem:4}{lead.original:4}{name:18}{lead.correlation:11.6f}{lead.beats:7}"
                        f"{lead.missed_beats:8}{lead.extra_beats:7}"
                        f"{lead.st_error_uv.median:10.1f}{lead.st_error_uv.max:8.1f}"
                    )


if __name__ == "__main__":
    main()
