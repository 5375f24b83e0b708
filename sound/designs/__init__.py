"""The designs, each of which turns pulses into notes."""

_CLASSES = {
    "polarity-pitch": "anticipatory:PolarityPitch",
    "chirped-pitch": "anticipatory:ChirpedPitch",
    "ecgrains": "grains:EcGrains",
    "marimba": "grains:Marimba",
    "harmony": "harmony:Harmony",
    "harmony-rhythm": "harmony:RhythmHarmony",
    "chance": "harmony:Chance",
    "calm": "calm:Calm",
    "st-segment": "st_segment:StSegment",
    "stethoscope": "stethoscope:Stethoscope",
    "beep": "beep:Beep",
}

DESIGNS = {name: f"{__name__}.{target}" for name, target in _CLASSES.items()}
