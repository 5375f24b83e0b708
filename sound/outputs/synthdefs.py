"""Our SynthDefs: one for each voice, and the master that adds the room and the limiter."""

from functools import reduce
from operator import add

from ..synth.limiter import CEILING
from ..voices import HIGHEST_HZ, VOICES, Voice
from .synthdef_format import Graph, Input, Wire

BUS = 1020
"""Left, right and the reverb's send, at the far end of a default server's audio buses."""

MASTER = "cardiobus_master"
LIMITER_S = 0.001
LATENCY_S = 2 * LIMITER_S

_FREE_WHEN_DONE, _NO_NODE, _SINE = 2, -99, 3


def name_of(voice: str) -> str:
    return f"cardiobus_{voice}"


def synthdefs() -> dict[str, bytes]:
    """Compiled, by name. The master comes last."""
    return {name_of(name): _voice(name, voice) for name, voice in VOICES.items()} | {MASTER: _master()}


def _voice(name: str, voice: Voice) -> bytes:
    controls = {"pitch": 69, "length": 0.1, "gain": 0.1, "glide": 0, "pan": 0, "gate": 1}
    graph = Graph(name_of(name), controls)
    (seconds,) = graph.add("Sweep", 0, 1)
    frequency = (seconds * graph["glide"] + graph["pitch"]).hertz()
    partials = []
    for ratio, level, decay in voice.partials:
        (sine,) = graph.add("SinOsc", frequency * ratio, 0)
        partials.append(sine * (seconds * (-1 / decay)).exp() * (frequency < HIGHEST_HZ / ratio) * level)
    mono = reduce(add, partials) * _envelope(graph, voice) * graph["gain"]
    left, right = graph.add("Pan2", mono, graph["pan"], 1, outputs=2)
    graph.add("OffsetOut", BUS, left, right, mono * voice.reverb, outputs=0)
    return graph.compiled()


def _envelope(graph: Graph, voice: Voice) -> Wire:
    """A gate of -1 - x ends it early, in x seconds."""
    stages: list[tuple[Input, Input]] = [
        (1, voice.attack),
        (1, graph["length"] - voice.attack),
        (0, voice.release),
    ]
    shape = [part for level, seconds in stages for part in (level, seconds, _SINE, 0)]
    scale, bias, stretch, first_level = 1, 0, 1, 0
    head = (
        graph["gate"],
        scale,
        bias,
        stretch,
        _FREE_WHEN_DONE,
        first_level,
        len(stages),
        _NO_NODE,
        _NO_NODE,
    )
    return graph.add("EnvGen", *head, *shape)[0]


def _master() -> bytes:
    graph = Graph(MASTER, {"room": 0.8})
    *dry, send = graph.add("In", BUS, outputs=3)
    wet, damping = 1, 0.5
    echoes = graph.add("FreeVerb2", send, send, wet, graph["room"], damping, outputs=2)
    sides = [
        graph.add("Limiter", a + b * 0.3, CEILING, LIMITER_S)[0] for a, b in zip(dry, echoes, strict=True)
    ]
    graph.add("Out", 0, *sides, outputs=0)
    return graph.compiled()
