"""The robust Sortino ratio, beside an independent cone program and plain loops."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import sharpe
from sharpe import Constraints, InputError, portfolio
from sharpe.portfolio.risk import RISKS
from sharpe.scenarios import ReturnRows, shrink
from tests.portfolio import problems, reference, test_accuracy, test_target

DOWNSIDE = Constraints(risk="downside")
SCENARIOS = problems.with_rows(problems.simple(0), 0)


def monthly(rows=120, size=4, seed=0, mean=0.008):
    values = np.random.default_rng(seed).normal(mean, 0.04, (rows, size))
    dates = pd.date_range("2005-01-31", periods=rows, freq="ME")
    return pd.DataFrame(values, dates, problems.names(size))


def semideviation(returns, weights, rate=0.0):
    losses = [min(row @ weights - rate, 0) for row in np.asarray(returns)]
    return np.sqrt(12 * np.mean(np.square(losses)))


def risks(scenarios, weights):
    values = RISKS["downside"].measure(scenarios).read(np.asarray(weights)).values
    return dict(zip(scenarios.covariance_labels, values, strict=True))


@pytest.mark.seeds(14, 200)
def test_mixed_mandates(seed):
    scenarios, limits = problems.diversified(seed, 25, "downside", chance=0.3)
    result = test_accuracy.check_against_reference(scenarios, limits, 1e-8)
    assert result.solver.backend == "daqp"


@pytest.mark.seeds(5, 100)
def test_targets(seed):
    test_target.check_against_reference(*problems.targeted(seed, 15, "downside"))


@pytest.mark.seeds(2, 30)
def test_conic_back_end_and_cross_check(seed):
    scenarios, limits = problems.diversified(seed, 10, "downside", chance=0.3)
    result = test_accuracy.check_against_reference(
        scenarios, limits, 1e-8, backend="conic", cross_check=True
    )
    assert abs(result.cross_check.difference) < 1e-6


@pytest.mark.seeds(3, 50)
def test_least_downside_and_the_bound_at_other_weights(seed):
    scenarios, limits = problems.diversified(seed, 15, "downside", chance=0.3)
    calm = sharpe.optimize(scenarios, limits, objective="min-risk")
    least = reference.risk(scenarios, limits, reference.least_risk(scenarios, limits))
    assert calm.certificate.value == pytest.approx(least, rel=1e-6)
    assert calm.certificate.level == "global"
    best = sharpe.optimize(scenarios, limits).robust_sharpe
    noise = np.random.default_rng(seed).normal(0.1, 0.3, len(scenarios.assets))
    for weights in (calm.weights, noise):
        assert sharpe.certify(scenarios, weights, limits).upper_bound >= best


@pytest.mark.parametrize("risk", RISKS)
def test_a_measure_keeps_its_promises(risk):
    """Gradients and curvature against differences, and the cone forms against the values."""
    rng, measure = np.random.default_rng(0), RISKS[risk].measure(SCENARIOS)
    x, other, assets = *rng.normal(0.1, 0.2, (2, 8)), np.array([1, 4, 4, 6])
    reading, step = measure.read(x), rng.normal(0, 0.05, 4)
    assert measure.read(3 * x).values == pytest.approx(3 * reading.values)
    assert (measure.read(other).values >= reading.gradients(np.arange(8)) @ other).all()
    assert reading.values.max() <= measure.sizes @ np.abs(x)
    assert measure.read(x / x.sum()).values.max() >= measure.floor
    assert measure.average().read(x).values ** 2 == pytest.approx(np.mean(reading.values**2))

    nearby, shares = measure.near(x, reading, assets), rng.random(len(measure))
    moved = measure.read(x + np.bincount(assets, step, 8))
    squares, products = nearby.read(step)
    assert np.sqrt(squares) == pytest.approx(moved.values)
    assert products == pytest.approx(moved.products[:, assets])
    for tiny, slopes, bends in zip(
        1e-7 * np.eye(4), products.T, nearby.curvature(step, shares), strict=True
    ):
        ahead = nearby.read(step + tiny)
        assert (ahead[0] - squares) / 2e-7 == pytest.approx(slopes, abs=1e-6)
        assert shares @ (ahead[1] - products) / 1e-7 == pytest.approx(bends, abs=1e-6)
    assert 2 * measure.cone(1, cp.Constant(x), 2).value == pytest.approx(reading.values[1])
    assert 2 * nearby.cone(1, cp.Constant(step), 2).value == pytest.approx(moved.values[1])


def test_one_scenario_is_the_textbook_sortino_ratio():
    returns = monthly(size=2)
    rate = pd.Series(np.linspace(0, 0.003, 120), returns.index)
    result = sharpe.optimize(
        sharpe.build_scenarios(returns, risk_free=rate, robustness=0), DOWNSIDE
    )
    excess = returns.sub(rate, axis=0)

    def sortino(weights):
        return 12 * excess.mean() @ weights / semideviation(excess, weights)

    assert result.robust_sharpe == pytest.approx(sortino(result.weights.to_numpy()), rel=1e-12)
    assert result.nominal == pytest.approx(result.worst_case)
    best = max(sortino(np.array([w, 1 - w])) for w in np.linspace(0, 1, 201))
    assert -1e-12 <= result.robust_sharpe - best < 1e-4  # at a corner, the two are one point


def test_everything_calls_the_ratio_by_its_name():
    result = sharpe.optimize(SCENARIOS, DOWNSIDE)
    document = result.to_dict()
    assert (document["risk"], document["ratio_name"]) == ("downside", "Sortino ratio")
    assert document["robust_sortino"] == result.certificate.value
    assert "Sortino ratio" in result.certificate.sentence
    assert "Sharpe" not in result.certificate.sentence + repr(result)
    assert result.by_volatility == pytest.approx(portfolio.figures(SCENARIOS, result.weights))
    table = portfolio.scenario_table(SCENARIOS, result.weights, DOWNSIDE)
    assert table.min().min() == pytest.approx(result.robust_sharpe)


def test_gains_are_no_risk():
    swings = np.tile([0.3, *[-0.02] * 9], 12)
    returns = monthly(size=2).assign(A0=swings, A1=np.roll(0.024 - swings, 3))
    scenarios = sharpe.build_scenarios(returns, robustness=0)
    assert sharpe.optimize(scenarios).weights["A0"] == pytest.approx(0.5)
    assert sharpe.optimize(scenarios, DOWNSIDE).weights["A0"] > 0.9


def test_periods_and_stresses_bring_rows_of_their_own():
    returns, weights = monthly(), np.array([0.4, 0.3, 0.2, 0.1])
    scenarios = sharpe.build_scenarios(
        returns,
        periods=[{"name": "crisis", "start": "2008-01", "end": "2009-12"}],
        stresses=[{"name": "wild", "assets": ["A0"], "volatility": 2}],
    )
    found = risks(scenarios, weights)
    assert found["crisis"] == pytest.approx(semideviation(returns.loc["2008":"2009"], weights))
    doubled = returns.assign(A0=2 * returns["A0"] - returns["A0"].mean())
    assert found["wild"] == pytest.approx(semideviation(doubled, weights))
    nominal = semideviation(returns, weights)
    assert risks(scenarios.nominal, weights) == pytest.approx({"nominal": nominal})
    mixed = {name: np.sqrt(0.3 * risk**2 + 0.7 * nominal**2) for name, risk in found.items()}
    assert risks(shrink(scenarios, 0.3), weights) == pytest.approx(mixed)


def test_a_late_listing_is_not_made_to_look_calm():
    returns = monthly(2400, 2)
    whole = risks(sharpe.build_scenarios(returns, robustness=0), [0.0, 1.0])["nominal"]
    returns.iloc[:1200, 1] = np.nan
    late = risks(sharpe.build_scenarios(returns, robustness=0), [0.0, 1.0])["nominal"]
    assert whole * 0.95 < late < whole * 1.15


def test_scenarios_with_no_rows_are_refused():
    with pytest.raises(InputError, match="a scenario file holds only means and covariances"):
        sharpe.optimize(problems.simple(0), DOWNSIDE)
    stressed = sharpe.build_scenarios(monthly(), stresses=[{"name": "panic", "correlation": 0.5}])
    assert sharpe.optimize(stressed).certificate.certified
    with pytest.raises(InputError, match="the scenario panic has none"):
        sharpe.optimize(stressed, DOWNSIDE)
    with pytest.raises(InputError, match=r"needs \(T, 8\) and \(3, T\)"):
        sharpe.optimize(problems.simple(0, rows=ReturnRows(np.ones((5, 8)), np.ones(5))), DOWNSIDE)


@pytest.mark.parametrize("limits", [DOWNSIDE, replace(DOWNSIDE, max_leverage=3.0)])
@pytest.mark.seeds(3, 30)
def test_a_portfolio_that_never_lost_is_an_error_and_never_a_huge_ratio(seed, limits):
    scenarios = sharpe.build_scenarios(monthly(12, 30, seed, mean=0.02), robustness=0)
    with pytest.raises(InputError, match=r"Sortino ratio has no maximum.*too few losing rows"):
        sharpe.optimize(scenarios, limits)


@pytest.mark.seeds(8, 100)
def test_a_floor_is_found_where_a_hedged_portfolio_all_but_never_lost(seed):
    scenarios = sharpe.build_scenarios(monthly(48, 20, seed, mean=0.004))
    limits = replace(DOWNSIDE, max_leverage=3.0)
    # The most return of a portfolio that never lost. Above 0, the ratio has no maximum.
    model = reference.Model(scenarios, limits, 1.0)
    safest = model.solve(cp.Maximize(model.gain), scenarios.rows.excess @ model.y >= 0)
    if safest is not None and reference.worst_return(scenarios, limits, safest) > 0:
        with pytest.raises(InputError, match="has no maximum"):
            sharpe.optimize(scenarios, limits)
    else:
        assert sharpe.optimize(scenarios, limits).certificate.level == "global"


def test_few_losing_rows_are_counted():
    returns = monthly(36, 2).abs()
    returns.iloc[:3] *= -1
    result = sharpe.optimize(sharpe.build_scenarios(returns, robustness=0), DOWNSIDE)
    (notice,) = (notice for notice in result.notices if notice.code == "few-losses")
    assert (notice.severity, "only 3 of 36 rows" in notice) == ("grave", True)


def test_a_target_caps_the_downside_and_says_what_the_volatility_is():
    result = sharpe.optimize(SCENARIOS, replace(DOWNSIDE, target_volatility=0.03))
    assert result.worst_case.volatility == pytest.approx(0.03)
    volatility = reference.volatility(SCENARIOS, result.weights)
    assert any(f"volatility of these weights is {volatility:.2%}" in w for w in result.warnings)
