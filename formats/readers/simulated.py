"""The simulated patient, named like a file: `sim`, `sim:af`, `sim:sinus,murmur,rate=1000,seed=3`."""

import os
from typing import Any

from ..chunked_signal import ChunkedSignal
from .common.contents import ReadOptions, UnreadableFile

NUMBERS = {"rate": float, "seed": int, "bpm": float, "noise": float}


def is_spec(word: str) -> bool:
    return word.partition(":")[0] == "sim" and not os.path.isfile(word)


def open_spec(spec: str, request: ReadOptions) -> ChunkedSignal:
    from ...heart.simulator.patient import COMPANIONS, LAP_S, RHYTHMS, Patient

    words = [word.strip() for word in spec.partition(":")[2].split(",") if word.strip()]
    options: dict[str, Any] = {"rate": request.rate} if request.rate else {}
    for word in [*words, *{"pcg", "ppg"} & {str(request.kind)}]:
        key, _, value = word.partition("=")
        if word in RHYTHMS:
            options["rhythm"] = word
        elif word in ("sounds", "murmur"):
            options["heart_sounds"] = "murmur" if word == "murmur" else "normal"
        elif word == "pcg":
            options = {"rhythm": "sinus", "heart_sounds": "normal"} | options | {"ecg": False}
        elif word in COMPANIONS:
            options["beside"] = [*options.get("beside", ()), word]
        elif word == "ppg":
            options = {"rhythm": "sinus"} | options | {"ecg": False}
            options["beside"] = [*options.get("beside", ()), "pulse"]
        elif key in NUMBERS and value.replace(".", "", NUMBERS[key] is float).isdecimal():
            options[key] = NUMBERS[key](value)
        else:
            sensors = "sounds", "murmur", "pcg", *COMPANIONS, "ppg"
            known = ", ".join([*RHYTHMS, *sensors, *(f"{key}=N" for key in NUMBERS)])
            raise UnreadableFile(f"the simulated patient knows no {word!r}. Choose from: {known}.")
    try:
        patient = Patient(**options)
    except ValueError as error:
        raise UnreadableFile(str(error)) from error
    rate = patient.signal.rate
    notes = [f"simulated patient, {rate:g} Hz, {patient.signal.kind.upper()}"]
    name = "-".join(["sim", *words]).replace("=", "")
    return ChunkedSignal(
        name, patient.signal, None, patient.chunks, notes=notes, cycle_length=round(LAP_S * rate)
    )
