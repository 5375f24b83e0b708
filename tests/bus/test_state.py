import subprocess
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import msgspec
import numpy as np
import pytest

from cardiobus.bus.state import freeze, thaw
from cardiobus.heart.events import Beat


class Point(NamedTuple):
    x: float


@dataclass(slots=True)
class Slotted:
    points: deque


class Machine:
    def __init__(self):
        self.buffer = np.arange(6, dtype=np.float32).reshape(2, 3)
        self.record = np.ones(1, [("count", "i8"), ("taps", "f4", (3,))])
        self.inner = Slotted(deque([Point(0.1)], maxlen=4))
        self.table = {(1, 2): {"a"}, "beat": Beat(t=1.0, decided=np.float64(1.1))}
        self.random = np.random.default_rng(1)


def test_a_thawed_machine_goes_on_as_the_original():
    machine = Machine()
    machine.random.random()
    twin = thaw(freeze(machine), [__name__, "cardiobus"])
    assert freeze(twin) == freeze(machine)
    assert (twin.inner, twin.table, twin.inner.points.maxlen) == (machine.inner, machine.table, 4)
    assert twin.random.random() == machine.random.random()
    assert twin.buffer.flags.writeable


@pytest.mark.parametrize("value", [print, lambda: 0, int, np.array([None]), iter([]), subprocess])
def test_what_is_not_plain_data_is_refused(value):
    with pytest.raises(TypeError, match="not plain data"):
        freeze(value)


def test_a_class_from_an_untrusted_module_is_not_thawed():
    with pytest.raises(ValueError, match="may be thawed"):
        thaw(freeze(subprocess.CompletedProcess([], 0)), ["cardiobus"])


@pytest.mark.parametrize("flat", [["array", "f8,,", [0], b""], ["deque", [], 2**63], ["list"]])
def test_damage_is_a_value_error(flat):
    with pytest.raises(ValueError):
        thaw(msgspec.msgpack.encode(flat), [])
