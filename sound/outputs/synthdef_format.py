"""Graphs of SuperCollider's unit generators, written in its SynthDef file format, version 2."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass

CONTROL, AUDIO = 1, 2
_ADD, _SUBTRACT, _MULTIPLY, _LESS = 0, 1, 2, 8
_MIDI_TO_HERTZ, _EXP = 17, 15


@dataclass(frozen=True)
class Wire:
    """One output of a unit generator."""

    graph: "Graph"
    unit: int
    output: int
    rate: int

    def __add__(self, other: "Input") -> "Wire":
        return self._operate(_ADD, other)

    def __sub__(self, other: "Input") -> "Wire":
        return self._operate(_SUBTRACT, other)

    def __mul__(self, other: "Input") -> "Wire":
        return self._operate(_MULTIPLY, other)

    def __lt__(self, other: "Input") -> "Wire":
        return self._operate(_LESS, other)

    def hertz(self) -> "Wire":
        return self._operate(_MIDI_TO_HERTZ)

    def exp(self) -> "Wire":
        return self._operate(_EXP)

    def _operate(self, operator: int, *other: "Input") -> "Wire":
        rate = max(each.rate for each in (self, *other) if isinstance(each, Wire))
        name = "BinaryOpUGen" if other else "UnaryOpUGen"
        return self.graph.add(name, self, *other, rate=rate, special=operator)[0]


Input = Wire | float


class Graph:
    """Units run in the order in which they are added. `graph[name]` is a control."""

    def __init__(self, name: str, controls: Mapping[str, float]) -> None:
        self._name, self._defaults = name, controls
        self._constants: dict[float, int] = {}
        self._units: list[bytes] = []
        wires = self.add("Control", rate=CONTROL, outputs=len(controls))
        self._controls = dict(zip(controls, wires, strict=True))

    def __getitem__(self, control: str) -> Wire:
        return self._controls[control]

    def add(
        self, name: str, *inputs: Input, rate: int = AUDIO, outputs: int = 1, special: int = 0
    ) -> list[Wire]:
        head = _text(name) + struct.pack(">biih", rate, len(inputs), outputs, special)
        self._units.append(head + b"".join(map(self._source, inputs)) + bytes([rate] * outputs))
        return [Wire(self, len(self._units) - 1, output, rate) for output in range(outputs)]

    def compiled(self) -> bytes:
        names = [_text(name) + struct.pack(">i", index) for index, name in enumerate(self._defaults)]
        tables = (
            [struct.pack(">f", value) for value in self._constants],
            [struct.pack(">f", value) for value in self._defaults.values()],
            names,
            self._units,
        )
        body = b"".join(struct.pack(">i", len(table)) + b"".join(table) for table in tables)
        version, definitions, variants = 2, 1, 0
        head = b"SCgf" + struct.pack(">ih", version, definitions) + _text(self._name)
        return head + body + struct.pack(">h", variants)

    def _source(self, value: Input) -> bytes:
        if isinstance(value, Wire):
            return struct.pack(">ii", value.unit, value.output)
        return struct.pack(">ii", -1, self._constants.setdefault(value, len(self._constants)))


def _text(text: str) -> bytes:
    return bytes([len(text)]) + text.encode("ascii")
