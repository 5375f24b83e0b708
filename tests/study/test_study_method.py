"""A study's plan, order, staircase, intervals and results file."""

import tomllib
from collections import Counter
from itertools import pairwise
from random import Random
from statistics import NormalDist, fmean

import pytest
from scipy import stats

from cardiobus.errors import CardiobusError
from cardiobus.offline.study.estimates import geometric_mean_of, mean_of, percent_of
from cardiobus.offline.study.excerpts import excerpts_by_label
from cardiobus.offline.study.plan import StudyPlan, read_plan
from cardiobus.offline.study.progress import Study
from cardiobus.offline.study.results import ResultFile, read_results
from cardiobus.offline.study.schedule import counterbalanced, trials_of
from cardiobus.offline.study.staircase import Staircase
from cardiobus.runtime.config import checked
from support import ROOT
from support.studies import RHYTHMS

STORED = ROOT / "tests/promises/study-v1"


def plan_of(text):
    return checked(tomllib.loads(text), StudyPlan, "s.toml")


def measured(chance_right, random, trials=50):
    answers = []
    for _ in range(trials):
        answers.append(random.random() < chance_right(Staircase(75, answers).level_ms))
    return Staircase(75, answers).threshold_ms


@pytest.mark.parametrize("threshold", [6, 20, 70])
def test_the_staircase_finds_where_79_percent_are_right(threshold):
    random = Random(0)
    gradual = lambda ms: NormalDist().cdf(0.8204 * ms / threshold)  # noqa: E731
    abrupt = lambda ms: 1 if ms >= threshold else 0.5  # noqa: E731
    for listener in (gradual, abrupt):
        found = list(filter(None, (measured(listener, random) for _ in range(200))))
        assert len(found) > 180 and fmean(found) == pytest.approx(threshold, rel=0.15)


def test_a_guesser_seldom_gets_a_threshold():
    random = Random(0)
    assert sum(measured(lambda ms: 0.5, random) is not None for _ in range(200)) < 10


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_each_block_has_each_place_and_each_predecessor_equally_often(count):
    orders = [counterbalanced(range(count), 7, number + 1) for number in range(count * (1 + count % 2))]
    places = Counter(pair for order in orders for pair in enumerate(order))
    neighbours = Counter(pair for order in orders for pair in pairwise(order))
    assert (len(places), len(neighbours)) == (count**2, count**2 - count)
    assert len(set(places.values())) == len(set(neighbours.values())) == 1


def test_the_example_is_seeded_and_balanced_and_tests_nothing_that_was_practised():
    plan = plan_of((ROOT / "examples/study.toml").read_text())
    pools = excerpts_by_label(plan, ROOT)
    trials = trials_of(plan, pools, 1)
    assert trials == trials_of(plan, pools, 1) != trials_of(plan, pools, 11)
    tested = Counter((t.block, t.truth, t.direction) for t in trials if t.truth and not t.practice)
    assert Counter(tested.values()) == {3: 5 * 4, 10: 5 * 4}
    practised, named = ({t.excerpts for t in trials if t.practice == practice} for practice in (True, False))
    assert not practised & named


def test_intervals_agree_with_scipy():
    values = [3, 4, 4, 6, 5]
    assert mean_of(values)[1:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    assert geometric_mean_of(values).value == pytest.approx(stats.gmean(values))
    wilson = stats.binomtest(14, 20).proportion_ci(method="wilson")
    assert percent_of([[True] * 7 + [False] * 3] * 2) == pytest.approx(
        (70, 100 * wilson.low, 100 * wilson.high)
    )
    assert percent_of([[True] * 50, [False] * 50]) == (50, 0, 100)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no task"),
        ("[naming]", "two labels"),
        ("[displacement]\ntrails = 30", "Did you mean 'trials'"),
        ("designs = ['beep', 'beep']\n[displacement]", "Two designs"),
        ("designs = ['kazoo']\n[displacement]", "Choose one of"),
        (f"conditions = ['trace']\n[rating]\n{RHYTHMS}", "needs the condition"),
        ("[rating]\n[[rhythm]]\nlabel = 'x'\ninput = 'absent.edf'", "absent.edf"),
        ("[rating]\n[[rhythm]]\nlabel = 'x'\ninput = 'sim'\nstart = 5\nend = 9", "holds no excerpt"),
        ("conditions = ['both']\n[rating]\n[[rhythm]]\nlabel = 'x'\ninput = 'sim:pcg'", "no ECG"),
        ("[displacement]\nrecord = { input = 'sim:lead-off' }", "too few normal beats"),
        ("[displacement]\nrecord = { input = 'sim', start = 9, end = 5 }", "holds no excerpt"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_is_written(text, cause, tmp_path):
    with pytest.raises(CardiobusError, match=cause):
        Study(plan_of(text), tmp_path, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_stored_results_open_also_after_a_crash_or_a_spreadsheet_but_not_under_another_plan(tmp_path):
    text, whole = (STORED / "study.toml").read_text(), (STORED / "results.csv").read_bytes()
    fingerprint, path = plan_of(f"title = 'Renamed'\n{text}").fingerprint, tmp_path / "results.csv"
    rows = read_results(STORED / "results.csv", fingerprint)
    assert {row.task for row in rows} == {"naming", "displacement", "rating"}
    for saved in (whole + b"1,p12,P0", whole.rstrip(), b"\xef\xbb\xbf" + whole.replace(b"\n", b"\r\n")):
        path.write_bytes(saved)
        file = ResultFile(path, fingerprint)
        with pytest.raises(CardiobusError, match="another `cardiobus study`"):
            ResultFile(path, fingerprint)
        file.add(rows[:1])
        file.close()
        assert read_results(path, fingerprint) == rows + rows[:1]
    with pytest.raises(CardiobusError, match="another plan"):
        read_results(path, plan_of(f"seed = 9\n{text}").fingerprint)
    path.write_bytes(whole.replace(b"pleasant,,1", b"pleasant,,good"))
    with pytest.raises(CardiobusError, match="row 26: a rating is from 1 to 7"):
        read_results(path, fingerprint)
    path.write_bytes(whole.replace(b"P001,25,", b"P001,26,"))
    with pytest.raises(CardiobusError, match="more trials than the plan"):
        Study(plan_of(text), tmp_path, tmp_path)
    path.write_bytes(whole.replace(b",", b";"))
    with pytest.raises(CardiobusError, match="not as cardiobus wrote it"):
        ResultFile(path, fingerprint)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("conditions = ['audio']", "'audio' is not known. Choose one of: both, sound, trace"),
        ("[rhythm]\nlabel = 'x'\ninput = 'sim'", r"write \[\[rhythm\]\]"),
        ("[[rhythm]]\nlabel = 'x'\ninput = 'sim'\nstart = '2:00'", "start: give a number of seconds"),
        ("designs = [{ design = 'marimba', treshold = 1 }]", "design 'marimba': unknown key 'treshold'"),
    ],
)
def test_a_slip_in_the_file_is_told_with_the_file_and_the_cure(text, cure, tmp_path):
    (file := tmp_path / "plan.toml").write_text(f"{text}\n[displacement]")
    with pytest.raises(CardiobusError, match=f"plan.toml: .*{cure}"):
        read_plan(file)
