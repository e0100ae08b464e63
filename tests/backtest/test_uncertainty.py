import math

import numpy as np
import pytest
from scipy import signal, stats

from sharpe.backtest.uncertainty import compare, deflated_sharpe, luck_threshold


def pair(random, rows, gap=0.0, memory=0.0):
    """Two fat-tailed series of unit variance and correlation 0.8, with means 0.1 + gap and 0.1."""
    shocks = random.standard_t(6, (rows, 3)) / math.sqrt(1.5)
    noise = math.sqrt(0.8) * shocks[:, :1] + math.sqrt(0.2) * shocks[:, 1:]
    noise = signal.lfilter([math.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)
    return 0.01 * (noise + np.array([0.1 + gap, 0.1]))


@pytest.mark.parametrize("memory", [0.0, 0.3])
def test_the_interval_covers_the_truth_95_times_in_100(memory):
    random, truth = np.random.default_rng(0), 0.05 * math.sqrt(12)
    found = [compare("a", "b", pair(random, 240, 0.05, memory), 12, 300, n) for n in range(400)]
    assert 0.92 <= np.mean([each.low <= truth <= each.high for each in found]) <= 0.98


def test_a_long_interval_has_the_width_of_the_normal_formula():
    rows, rho, sharpe = 20_000, 0.8, 0.1
    excess = np.random.default_rng(0).multivariate_normal([sharpe] * 2, [[1, rho], [rho, 1]], rows)
    error = math.sqrt((2 * (1 - rho) + sharpe**2 * (1 - rho**2)) / rows * 252)
    found = compare("a", "b", excess / 100, 252, 2000, 0)
    assert found.high - found.low == pytest.approx(2 * 1.96 * error, rel=0.07)


def test_the_verdict_is_plain():
    random = np.random.default_rng(1)
    clear = compare("a", "b", pair(random, 500, -0.5), 12, 500, 0)
    assert clear.high < 0
    assert clear.p_value < 0.01
    assert clear.sentence.startswith("a trails b")
    assert "may be noise" not in clear.sentence
    unclear = compare("a", "b", pair(random, 500), 12, 500, 0)
    assert unclear.p_value > 0.05
    assert "may be noise" in unclear.sentence


def test_too_few_rows_give_no_interval():
    found = compare("a", "b", pair(np.random.default_rng(0), 12, 2.0), 12, 500, 0)
    assert math.isnan(found.low)
    assert found.may_be_noise


def test_a_series_does_not_differ_from_itself():
    excess = pair(np.random.default_rng(0), 100)[:, [0, 0]]
    assert "the same Sharpe ratio" in compare("a", "b", excess, 12, 500, 0).sentence


@pytest.mark.parametrize("trials", [10, 100])
def test_the_luck_threshold_is_the_expected_best_of_that_many(trials):
    best = np.random.default_rng(0).normal(0, 0.5, (20_000, trials)).max(axis=1).mean()
    assert luck_threshold(trials, 0.25) == pytest.approx(best, rel=0.03)


def test_the_deflated_ratio_is_the_chance_that_a_skill_free_series_does_worse():
    random = np.random.default_rng(0)
    skewed = 0.1 + 1 - random.exponential(size=(1000, 500))  # a true Sharpe ratio of 0.1
    confidence = [deflated_sharpe(series, 0.1) for series in skewed]
    assert stats.kstest(confidence, "uniform").pvalue > 0.01
