import json
import os
import shutil

import numpy as np
import pytest

from cardiobus.heart.detectors.scoring import Reference, score
from cardiobus.offline.evaluation import evaluate
from support import ROOT, cardiobus, data, refusal


def test_a_score_worked_out_on_paper():
    reference = Reference.from_symbols(np.array([0.5, 1, 2, 3, 4, 5, 6, 7, 8]), list("+NNVN[!]N"))
    peaks = np.array([1.0, 2.01, 2.1, 3.14, 4.16, 6, 8])
    figures = score(reference, peaks, peaks + 0.095).figures()
    expected = {"beats": 5, "missed": 1, "false": 2, "se": 80, "ppv": 400 / 6, "f1": 800 / 11}
    assert figures == pytest.approx({**expected, "in_100_ms": 40, "rr_error_p95_ms": 10})


@pytest.mark.parametrize(
    ("record", "f1", "prompt"), [("mitdb/104", 99.8, 99), ("mitdb/208", 99.6, 96), ("nstdb/118e06", 99, 92)]
)
def test_accuracy_on_real_records(record, f1, prompt):
    ours, classic = (
        s.figures() for s in evaluate(data(f"{record}.hea"), ["default", "pan-tompkins"], "0", "atr")
    )
    assert ours["f1"] >= f1
    assert ours["f1"] >= classic["f1"] > 80
    assert ours["in_100_ms"] >= prompt


def test_the_table_compares_a_detector_of_ones_own():
    record, mine = data("mitdb/119.hea").with_suffix(""), "threshold_detector:ThresholdDetector"
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "examples")}
    done = cardiobus("evaluate", record, "--detector", "default", "--detector", mine, env=environment)
    heading, *rows = (line.split() for line in done.stdout.splitlines())
    assert heading[:5] == ["record", "detector", "beats", "missed", "false"]
    assert [row[:3] for row in rows] == [["119", "default", "1987"], ["119", mine, "1987"]]
    assert all(float(row[7]) > 95 for row in rows)


def test_json_of_a_folder_in_which_one_record_is_broken(tmp_path):
    for name in ("118e06", "118e12"):
        for suffix in ("hea", "dat", "atr"):
            shutil.copyfile(data(f"nstdb/{name}.{suffix}"), tmp_path / f"{name}.{suffix}")
    (tmp_path / "118e06.atr").write_bytes(b"\1")
    done = cardiobus("evaluate", tmp_path, "--json", check=False)
    assert done.returncode == 1 and "118e06.atr" in done.stderr
    result = json.loads(done.stdout)
    assert [row["record"] for row in result["records"]] == ["118e12"]
    assert result["total"][0]["beats"] == 2278


def test_missing_annotations_are_named():
    assert "--annotator" in refusal("evaluate", data("mitdb/119.hea"), "--annotator", "none")
