import numpy as np
import pytest
import wfdb

from cardiobus.heart.forecast.adaptive import AdaptiveForecast
from cardiobus.heart.forecast.window import AverageForecast, RegressionForecast
from cardiobus.heart.simulator.patient import Patient
from support import data


def expected(model, rr):
    """What was expected of each interval but the first, and how surely."""
    return np.array([model.push(float(interval)) for interval in rr[:-1]], float).T


def simulated(rhythm):
    beats = Patient(rhythm).beats(400)
    return np.diff([beat.t for beat in beats]), np.array([beat.label for beat in beats[1:]])


@pytest.mark.parametrize("count", [2, 7, 20])
def test_the_papers_forecasts_are_the_mean_and_the_line(count):
    rr = np.random.default_rng(0).uniform(0.7, 0.9, 40)
    last = rr[-count - 1 : -1]
    assert expected(AverageForecast(count), rr)[0, -1] == pytest.approx(last.mean())
    assert expected(RegressionForecast(count), rr)[0, -1] == pytest.approx(
        np.polyfit(range(-count, 0), last, 1)[1]
    )


def test_adaptive_follows_breathing():
    rr, _ = simulated("sinus")
    ours, average = (
        np.abs(expected(model, rr)[0] - rr[1:])[100:].mean()
        for model in (AdaptiveForecast(), AverageForecast())
    )
    assert ours < 0.55 * average


@pytest.mark.parametrize("rhythm", ["pac", "pvc", "bigeminy"])
def test_premature_beats_surprise_it_but_do_not_throw_it(rhythm):
    rr, labels = simulated(rhythm)
    errors, labels = (rr[1:] - expected(AdaptiveForecast(), rr)[0])[60:], labels[61:]
    assert errors[labels != "N"].max() < -0.15
    assert np.abs(errors[labels == "N"]).mean() < 0.04


def test_it_finds_a_new_rate_within_a_few_beats():
    forecasts, _ = expected(AdaptiveForecast(), [1.0] * 50 + [0.4] * 20 + [1.0] * 20)
    assert forecasts[55:69] == pytest.approx(0.4, abs=0.02)
    assert forecasts[75:] == pytest.approx(1.0, abs=0.02)


@pytest.mark.parametrize("rhythm", ["sinus", "af"])
def test_the_uncertainty_is_the_size_of_the_errors(rhythm):
    rr, _ = simulated(rhythm)
    forecasts, sd = expected(AdaptiveForecast(), rr)
    assert 0.7 < ((rr[1:] - forecasts) / sd)[100:].std() < 1.4


def test_wild_intervals_give_sane_forecasts():
    rr = np.exp(np.random.default_rng(1).uniform(np.log(0.16), np.log(60), 3000))
    for model in (AdaptiveForecast(), RegressionForecast(3)):
        forecasts, _ = expected(model, rr)
        assert forecasts.min() > 0.05 and forecasts.max() < 200


def test_accuracy_on_a_real_record():
    notes = wfdb.rdann(str(data("mitdb/115.hea").with_suffix("")), "atr")
    rr = np.diff(notes.sample[np.array(notes.symbol) == "N"]) / 360
    ours, average = (
        np.abs(expected(model, rr)[0] - rr[1:]).mean() for model in (AdaptiveForecast(), AverageForecast())
    )
    assert ours < 0.7 * average
