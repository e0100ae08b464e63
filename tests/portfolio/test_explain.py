from dataclasses import replace

import numpy as np
import pytest

import sharpe
from sharpe import Constraints, Group, portfolio
from tests.portfolio import problems, reference


def test_the_scenario_table_is_a_plain_loop():
    scenarios, x = problems.simple(0, risk_count=4), np.full(8, 1 / 8)
    expected = [
        [(mean @ x - 0.02) / np.sqrt(x @ matrix @ x) for matrix in scenarios.covariances]
        for mean in scenarios.means
    ]
    assert portfolio.scenario_table(scenarios, x).to_numpy() == pytest.approx(np.array(expected))


def test_each_comparison_portfolio_wins_on_its_own_ground():
    scenarios = problems.simple(0)
    result = sharpe.optimize(scenarios, Constraints(current={"A1": 1.0}))
    rivals = portfolio.comparison_portfolios(result)
    assert list(rivals) == ["robust", "nominal", "equal-weight", "current"]
    for ground, winner in ((scenarios, "robust"), (scenarios.nominal, "nominal")):
        assert max(rivals, key=lambda name: portfolio.figures(ground, rivals[name])[2]) == winner


def test_the_dial_runs_from_the_nominal_optimum_to_the_robust_one():
    scenarios = problems.simple(0)
    table = portfolio.price_of_robustness(scenarios)
    nominal, robust = sharpe.optimize(scenarios.nominal), sharpe.optimize(scenarios)
    assert table.loc[0.0, "nominal_sharpe"] == pytest.approx(nominal.robust_sharpe)
    assert table.loc[1.0, "worst_case_sharpe"] == pytest.approx(robust.robust_sharpe)
    assert table["nominal_sharpe"].idxmax() == 0


@pytest.mark.parametrize("seed", range(4))
def test_every_point_of_the_frontier_has_the_least_risk_for_its_return(seed):
    scenarios, limits = problems.mixed(seed, 15)
    curve = portfolio.frontier(scenarios, limits, points=6)
    assert len(curve) == 6
    assert curve["volatility"].is_monotonic_increasing
    most = reference.worst_return(scenarios, limits, reference.best_return(scenarios, limits))
    assert curve["excess_return"].iloc[-1] == pytest.approx(most, abs=1e-7)
    for point in curve.iloc[:-1].itertuples():
        min_risk = reference.least_risk(scenarios, limits, point.excess_return)
        assert point.volatility == pytest.approx(
            reference.volatility(scenarios, min_risk), abs=1e-6
        )


@pytest.mark.parametrize("make", [problems.diversified, problems.targeted])
@pytest.mark.parametrize("risk", ["volatility", "downside"])
@pytest.mark.seeds(1, 20)
def test_every_point_of_the_frontier_has_weights_that_earn_its_certificate(make, risk, seed):
    scenarios, limits = make(seed, 12, risk)
    if reference.best_return(scenarios, replace(limits, target_volatility=9.0)) is None:
        with pytest.raises(sharpe.InfeasibleError):
            portfolio.frontier(scenarios, limits)
        return
    curve = portfolio.frontier(scenarios, limits, points=4)
    assert all(certificate.certified for certificate in curve["certificate"])
    for point in curve.iloc[1:].itertuples():
        own = replace(limits, target_volatility=point.volatility * (1 + 1e-9))
        if limits.target_volatility is None:
            own = replace(own, max_cash=0)
        weights = np.array(list(point.weights.values()))
        assert reference.violation(scenarios, own, weights) <= 1e-8
        assert point.cash == pytest.approx(1 - weights.sum(), abs=1e-8)
        best = reference.worst_return(scenarios, own, reference.best_return(scenarios, own))
        assert reference.worst_return(scenarios, own, weights) == pytest.approx(best, abs=1e-7)
        assert point.certificate.value == pytest.approx(point.excess_return)


def test_a_single_portfolio_is_a_frontier_of_one_point():
    assert len(portfolio.frontier(problems.simple(0), Constraints(max_weight=0.125))) == 1


def test_a_limit_costs_what_dropping_it_gains():
    scenarios = problems.simple(0, size=12)
    groups = [Group("Dull", ["A0", "A1"], min=0.35), Group("Slack", ["A2"], max=0.9)]
    limits = Constraints(max_weight=0.2, groups=groups)
    result = sharpe.optimize(scenarios, limits)
    costs = portfolio.limit_costs(result)["cost"]
    freer = {
        "max_weight 20%": replace(limits, max_weight=None),
        "group Dull at least 35%": replace(limits, groups=groups[1:]),
    }
    assert set(costs.index) == set(freer)
    for name, without in freer.items():
        best = reference.sharpe(scenarios, without, reference.best_sharpe(scenarios, without))
        assert costs[name] == pytest.approx(best - result.robust_sharpe, abs=1e-6)


def test_the_cost_of_few_holdings_is_the_gap():
    result = sharpe.optimize(problems.simple(0), Constraints(max_assets=2))
    cost = portfolio.limit_costs(result).loc["max_assets 2", "cost"]
    assert cost == pytest.approx(result.certificate.gap, abs=1e-6)


def test_limits_that_share_a_name_keep_their_own_costs():
    scenarios = problems.simple(0)
    held = sharpe.optimize(scenarios).weights.nlargest(2).index

    def costs(names):
        groups = [Group(name, [asset], max=0.05) for name, asset in zip(names, held, strict=True)]
        return portfolio.limit_costs(sharpe.optimize(scenarios, Constraints(groups=groups)))

    shared = costs("GG")
    assert set(shared.index) == {"group G at most 5%", "group G at most 5% (2)"}
    assert shared.to_numpy() == pytest.approx(costs("GH").to_numpy())
