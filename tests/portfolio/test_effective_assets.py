"""The floor on the effective number of assets."""

from dataclasses import replace

import numpy as np
import pytest

import sharpe
from sharpe import Constraints, InfeasibleError, portfolio
from sharpe.portfolio.solver import attempts
from tests.portfolio import problems, reference, test_accuracy

SCENARIOS = problems.simple(0)


@pytest.mark.seeds(10, 200)
def test_mixed_mandates(seed):
    result = test_accuracy.check_against_reference(*problems.diversified(seed), 1e-8)
    assert result.solver.backend == "daqp"
    assert (result.weights**2).sum() <= 1 / result.constraints.min_effective_assets + 1e-8


def test_its_price_is_per_effective_asset_and_its_cost_is_what_dropping_it_gains():
    tight, loose = (
        sharpe.optimize(SCENARIOS, Constraints(min_effective_assets=count))
        for count in (7, 7 - 1e-5)
    )
    slope = (loose.robust_sharpe - tight.robust_sharpe) / 1e-5
    row = portfolio.limit_costs(tight).loc["min_effective_assets 7"]
    assert row["marginal"] == pytest.approx(slope, rel=1e-3)
    assert row["cost"] == pytest.approx(
        sharpe.optimize(SCENARIOS).robust_sharpe - tight.robust_sharpe
    )


def test_cash_does_not_count_as_diversification():
    result = sharpe.optimize(SCENARIOS, Constraints(min_effective_assets=7, target_volatility=0.04))
    assert result.cash > 0.5
    assert result.effective_assets == pytest.approx(7)


@pytest.mark.parametrize("cash", [{}, {"min_cash": 0.2}, {"target_volatility": 0.05}])
@pytest.mark.parametrize("count", [8, 3])
def test_with_no_asset_to_spare_the_weights_are_equal(count, cash):
    limits = Constraints(min_effective_assets=count, max_assets=count, **cash)
    result = sharpe.optimize(SCENARIOS, limits)
    held = result.weights[result.weights != 0]
    assert held.tolist() == pytest.approx([(1 - result.cash) / count] * count, abs=1e-9)
    assert result.certificate.certified


@pytest.mark.parametrize(
    ("limits", "words", "others"),
    [
        ({"min_effective_assets": 8.5}, "8 assets cannot make 8.5 effective assets", ()),
        ({"max_assets": 3}, "3 holdings cannot make 4 effective assets", ("max_assets 3",)),
        # 1 / (0.6² + 0.4² / 7) is 2.612.
        ({"bounds": {"A0": (0.6, None)}}, "at most 2.61 effective", ("A0 at least 60%",)),
    ],
)
def test_an_impossible_value_is_named_before_any_solver_runs(limits, words, others, monkeypatch):
    monkeypatch.delattr(attempts, "climb")
    monkeypatch.delattr("sharpe.portfolio.edge.maximise")
    with pytest.raises(InfeasibleError, match=words) as caught:
        sharpe.optimize(SCENARIOS, Constraints(**{"min_effective_assets": 4, **limits}))
    assert caught.value.conflict[1:] == others


def test_a_conflict_with_a_group_is_named():
    limits = Constraints(groups=[sharpe.Group("G", ["A0", "A1"], min=0.9)], max_weight=0.8)
    with pytest.raises(InfeasibleError) as caught:
        sharpe.optimize(SCENARIOS, replace(limits, min_effective_assets=4))
    assert caught.value.conflict == ("group G at least 90%", "min_effective_assets 4")


def test_a_wide_market_needs_only_a_part_of_its_assets():
    scenarios, limits = problems.simple(1, 200, 2, 2), Constraints(min_effective_assets=30)
    result = sharpe.optimize(scenarios, limits)
    assert (result.certificate.level, result.solver.backend) == ("global", "daqp")
    assert np.count_nonzero(result.weights) < 100
    assert reference.violation(scenarios, limits, result.weights) <= 1e-8
