"""A second of the fuzzer, so that it keeps working."""

import subprocess
import sys

import fuzz

from support import ROOT
from support.parsers import TARGETS


def test_a_second_of_fuzzing_reaches_every_target_and_finds_nothing(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # Each thread's buffers count against the cap on memory.
    done = subprocess.run([sys.executable, ROOT / "tests" / "fuzz.py", "1"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert [line.partition(":")[0] for line in done.stdout.splitlines()] == list(TARGETS)


def test_a_parser_that_crashes_is_reported(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setitem(TARGETS, "careless", lambda folder: [(b"12", lambda data: int(data))] * 20)
    assert fuzz.fuzz("careless", 0, tmp_path) == 1
    assert "ValueError at test_fuzz.py" in capsys.readouterr().out
