"""A checkpoint is read by a fresh process, which has loaded only what a new stage loads."""

import subprocess
import sys

import pytest

from cardiobus.bus import checkpoint
from cardiobus.bus.state import freeze
from cardiobus.heart.simulator.patient import Patient
from cardiobus.offline.pipeline import Pipeline
from cardiobus.runtime.service_table import STAGES

THAW = """
import sys
from pathlib import Path
from cardiobus.bus import checkpoint
from cardiobus.bus.state import freeze, thaw
from cardiobus.heart.signal import Signal
from cardiobus.runtime.stage_builder import build_stage
from cardiobus.runtime.service_table import STAGES

service, signal, frozen = checkpoint.load(Path(sys.argv[1]))
build_stage(STAGES[service], signal, STAGES[service].module.Settings())
sys.exit(freeze(thaw(frozen, ["cardiobus"])) != frozen)
"""


@pytest.fixture(scope="module")
def pipeline():
    patient = Patient("tour", heart_sounds="normal", beside=["pulse", "breathing"])
    pipeline = Pipeline(patient.signal)
    pipeline.push(next(patient.chunks(round(110 * patient.signal.rate))))
    return pipeline


@pytest.mark.parametrize("service", STAGES)
def test_a_stage_under_way_thaws_in_a_fresh_process(pipeline, service, tmp_path):
    checkpoint.save(tmp_path / "state", [service, pipeline.signal, freeze(pipeline.stages[service])])
    subprocess.run([sys.executable, "-P", "-c", THAW, tmp_path / "state"], check=True)
