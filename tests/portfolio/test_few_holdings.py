from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

import sharpe
from sharpe import Constraints, Group, TrackingLimit
from sharpe.portfolio.solver import search
from tests.portfolio import problems, reference


def enumerate_best(scenarios, limits, objective="sharpe"):
    """The best over every set of holdings and, where shorts are allowed, every side."""
    least, cap = limits.min_position or 0.0, limits.max_weight
    sides = [(least, cap), (None, -least)] if limits.max_leverage else [(least, cap)]
    counts = range(1, limits.max_assets + 1) if least else [limits.max_assets]
    values = []
    for held in (held for count in counts for held in combinations(scenarios.assets, count)):
        for chosen in product(sides, repeat=len(held)):
            bounds = dict.fromkeys(scenarios.assets, (0, 0)) | dict(zip(held, chosen, strict=True))
            convex = replace(limits, max_assets=None, min_position=None, bounds=bounds)
            if sum(high or 1 for _, high in chosen) < 1:
                continue
            try:
                result = sharpe.optimize(scenarios, convex, objective=objective)
            except sharpe.InfeasibleError:
                continue
            values.append(result.robust_sharpe if objective == "sharpe" else -result.worst_case[1])
    return max(values)


def check(scenarios, limits):
    result = sharpe.optimize(scenarios, limits)
    held = result.weights[result.weights != 0].abs()
    assert len(held) <= limits.max_assets
    assert held.min() >= (limits.min_position or 0) - 1e-12
    assert reference.violation(scenarios, limits, result.weights) <= 1e-8
    assert result.robust_sharpe == pytest.approx(enumerate_best(scenarios, limits), abs=1e-7)
    relaxed = reference.sharpe(scenarios, limits, reference.best_sharpe(scenarios, limits))
    certificate = result.certificate
    assert certificate.upper_bound == pytest.approx(relaxed, abs=1e-6)
    assert certificate.certified
    assert (certificate.level == "global") == (relaxed - result.robust_sharpe < 1e-6)


@pytest.mark.seeds(3, 100)
def test_twelve_assets_against_enumeration(seed):
    limits = Constraints(
        max_assets=2 + seed % 4,
        min_position=(None, 0.2, None)[seed % 3],
        max_weight=(None, 0.55)[seed // 4 % 2],
    )
    check(problems.simple(seed, size=12), limits)


@pytest.mark.parametrize(
    "limits",
    [
        Constraints(max_assets=3, min_position=0.15, max_leverage=1.8),
        Constraints(max_assets=3, groups=[Group(a, [a, b], min=0.2) for a, b in ("AB", "CD")]),
        Constraints(max_assets=4, tracking=TrackingLimit(dict.fromkeys("ABCDE", 0.2), 0.07)),
        Constraints(max_assets=3, current=dict.fromkeys("ABCDE", 0.2), trading_cost=0.004),
    ],
)
def test_with_other_limits(limits):
    means, covariances = problems.market(np.random.default_rng(1), 5, 3, 3)
    check(sharpe.ScenarioSet(list("ABCDE"), means, 0.02, covariances), limits)


def test_an_edge_that_needs_more_assets_is_no_edge():
    scenarios = sharpe.ScenarioSet(list("AB"), [[0.3, -0.1], [-0.1, 0.3]], 0, np.diag([0.04, 0.01]))
    result = sharpe.optimize(scenarios, Constraints(max_assets=1))
    assert (result.regime, result.weights.tolist()) == ("no-edge", [0, 1])
    assert result.certificate.certified


def test_least_risk_against_enumeration():
    scenarios, limits = problems.simple(0), Constraints(max_assets=2)
    result = sharpe.optimize(scenarios, limits, objective="min-risk")
    best = -enumerate_best(scenarios, limits, "min-risk")
    assert result.worst_case.volatility == pytest.approx(best)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(search, "_MOST_SOLVES", 25)
    result = sharpe.optimize(
        problems.simple(0, size=100), Constraints(max_assets=5), objective="min-risk"
    )
    assert np.count_nonzero(result.weights) == 5
    assert result.certificate.level == "strong"
    assert "a better set may exist" in result.warnings[-1]


def test_too_many_or_too_small_holdings_are_not_certified():
    scenarios = problems.simple(0)
    weights = sharpe.optimize(scenarios).weights
    for limits in (Constraints(max_assets=2), Constraints(min_position=0.3)):
        assert sharpe.certify(scenarios, weights, limits).level == "none"
