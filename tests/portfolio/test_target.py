"""Volatility targets and cash, beside an independent cone program and closed forms."""

from dataclasses import replace

import numpy as np
import pytest

import sharpe
from sharpe import Constraints, InfeasibleError, InputError, portfolio
from tests.portfolio import problems, reference

SCENARIOS = problems.simple(0)
LOSING = problems.simple(0, risk_free=0.3)
EQUAL = dict.fromkeys(SCENARIOS.assets, 1 / 8)


def codes(result):
    return [notice.code for notice in result.notices]


def check_against_reference(scenarios, limits, **options):
    best = reference.best_return(scenarios, limits)
    if best is None:
        with pytest.raises(InfeasibleError, match="target cannot be reached") as caught:
            sharpe.optimize(scenarios, limits, **options)
        assert any("target_volatility" in name for name in caught.value.conflict)
        return None
    result = sharpe.optimize(scenarios, limits, **options)
    weights, certificate = result.weights.to_numpy(), result.certificate
    optimum = reference.worst_return(scenarios, limits, best)
    found = reference.worst_return(scenarios, limits, weights)
    # Return over the target, so that 1e-6 means what it does for a ratio.
    assert (found - optimum) / limits.target_volatility == pytest.approx(0, abs=1e-6)
    assert reference.violation(scenarios, limits, weights) <= 1e-8
    assert result.cash == pytest.approx(1 - weights.sum(), abs=1e-8)
    assert certificate.certified
    if result.policy is None:
        assert (certificate.objective, certificate.level) == ("target", "global")
        assert certificate.value == pytest.approx(found, abs=1e-10)
        lift = 100 * max(reference.violation(scenarios, limits, best), 0)
        assert certificate.bound >= optimum - lift
    return result


@pytest.mark.seeds(16, 200)
def test_targets_with_mixed_limits(seed):
    result = check_against_reference(*problems.targeted(seed))
    assert result is None or result.solver.fallback is None


@pytest.mark.seeds(2, 30)
def test_targets_on_the_conic_back_end(seed):
    check_against_reference(*problems.targeted(seed, 15), backend="conic")


def test_a_low_target_mixes_the_robust_portfolio_with_cash():
    robust = sharpe.optimize(SCENARIOS)
    share = 0.05 / robust.worst_case.volatility
    result = sharpe.optimize(SCENARIOS, Constraints(target_volatility=0.05), cross_check=True)
    assert result.weights.tolist() == pytest.approx((share * robust.weights).tolist(), abs=1e-7)
    assert result.to_dict()["cash"] == pytest.approx(1 - share)
    assert result.robust_sharpe == pytest.approx(robust.robust_sharpe)
    assert result.certificate.binding_limits == pytest.approx(
        {"target_volatility 5%": robust.robust_sharpe}
    )
    assert abs(result.cross_check.difference) < 1e-8
    assert (result.solver.algorithm, result.warnings) == (2, ())


def test_limits_hold_for_the_final_weights_where_scaling_would_break_them():
    limits = Constraints(current=EQUAL, locked=["A0"], min_weight=0.03, max_turnover=0.6)
    scaled = sharpe.optimize(SCENARIOS, limits).weights * 0.6
    limits = replace(limits, target_volatility=portfolio.figures(SCENARIOS, scaled).volatility)
    assert not sharpe.certify(SCENARIOS, scaled, limits).certified
    result = check_against_reference(SCENARIOS, limits)
    assert result.weights["A0"] == 0.125
    assert result.weights.min() >= 0.03


def test_a_target_beyond_the_best_return_is_said_to_be_out_of_reach():
    result = check_against_reference(SCENARIOS, Constraints(target_volatility=0.6))
    assert (result.cash, codes(result)) == (0.0, ["target-not-reached"])
    assert f"comes at {result.worst_case.volatility:.2%}" in result.warnings[0]


def test_a_target_below_the_least_risk_names_the_conflict_and_a_target_that_works():
    limits = Constraints(target_volatility=0.02, current=EQUAL, max_turnover=0.2, max_weight=0.9)
    with pytest.raises(InfeasibleError) as caught:
        sharpe.optimize(SCENARIOS, limits)
    assert caught.value.conflict == ("max_turnover 20%", "target_volatility 2%")
    least = float(str(caught.value).split("allow is ")[1].split("%")[0]) / 100
    assert sharpe.optimize(
        SCENARIOS, replace(limits, target_volatility=least)
    ).certificate.certified
    assert reference.best_return(SCENARIOS, replace(limits, target_volatility=least - 1e-4)) is None


def test_a_loan_is_taken_only_where_it_pays():
    one = sharpe.ScenarioSet(["A"], [0.07], 0.02, [[0.01]])
    limits = Constraints(target_volatility=0.15, max_borrowing=1.0, borrowing_spread=0.02)
    result = sharpe.optimize(one, limits)
    assert (result.weights["A"], result.cash) == pytest.approx((1.5, -0.5))
    assert result.worst_case.excess_return == pytest.approx(1.5 * 0.05 - 0.5 * 0.02)
    assert result.nominal.excess_return == pytest.approx(0.065)
    assert codes(result) == ["borrowing"]
    dear = sharpe.optimize(one, replace(limits, borrowing_spread=0.06))
    assert (dear.cash, codes(dear)) == (0.0, ["target-not-reached"])


@pytest.mark.parametrize("objective", ["sharpe", "min-risk"])
@pytest.mark.seeds(3, 40)
def test_min_cash_alone_keeps_the_objective(seed, objective):
    scenarios, limits = problems.diversified(seed, 20, chance=0.3)
    limits = replace(limits, min_cash=0.02)
    solve = reference.best_sharpe if objective == "sharpe" else reference.least_risk
    if reference.best_return(scenarios, limits) is None:
        if reference.best_return(scenarios, replace(limits, target_volatility=0.99)) is None:
            with pytest.raises(InfeasibleError, match="min_cash 2%"):
                sharpe.optimize(scenarios, limits, objective=objective)
            return
        forced = sharpe.optimize(scenarios, limits, objective=objective).cash
        assert reference.best_return(scenarios, replace(limits, min_cash=forced - 2e-4)) is None
        limits = replace(limits, min_cash=forced)
    result = sharpe.optimize(scenarios, limits, objective=objective)
    measure = reference.sharpe if objective == "sharpe" else reference.risk
    best = measure(scenarios, limits, solve(scenarios, limits))
    assert result.certificate.value == pytest.approx(best, abs=1e-6)
    assert (result.cash, result.certificate.level) == (limits.min_cash, "global")
    assert reference.violation(scenarios, limits, result.weights) <= 1e-8


@pytest.mark.parametrize(
    ("limits", "cash"),
    [
        ({"max_weight": 0.1}, 0.2),
        ({"max_weight": 0.25, "max_assets": 3}, 0.25),
        ({"current": {"A0": 0.5}, "max_turnover": 0.1}, 0.4),
        ({"current": {"A0": 1 / 3}, "max_turnover": 0.0}, 2 / 3),
    ],
)
def test_the_least_cash_is_a_minimum_that_other_limits_can_exceed(limits, cash):
    result = sharpe.optimize(SCENARIOS, Constraints(min_cash=0.05, **limits))
    assert result.cash == pytest.approx(cash, abs=1e-8)
    assert result.certificate.certified
    assert "more-cash" in codes(result)
    assert sharpe.portfolio.verify_files(sharpe.portfolio.result_files(result)).certified


def test_caps_that_cannot_fill_the_portfolio_need_cash():
    with pytest.raises(InfeasibleError, match="8 × 10% cannot reach 95%"):
        sharpe.optimize(SCENARIOS, Constraints(max_weight=0.1, min_cash=0.05, max_cash=0.1))
    result = check_against_reference(SCENARIOS, Constraints(max_weight=0.1, target_volatility=0.3))
    assert result.cash >= 0.2


@pytest.mark.parametrize("extra", [{}, {"min_effective_assets": 3}, {"max_assets": 2}])
def test_with_no_edge_a_target_holds_cash(extra):
    limits = Constraints(target_volatility=0.1, **extra)
    result = sharpe.optimize(LOSING, limits)
    assert (result.cash, result.regime, result.certificate.certified) == (1.0, "no-edge", True)
    with pytest.raises(sharpe.NoEdgeError):
        sharpe.optimize(LOSING, limits, no_edge="fail")


def test_with_no_edge_locks_and_turnover_still_hold():
    limits = Constraints(target_volatility=0.15, current=EQUAL, locked=["A1"], max_turnover=0.5)
    result = check_against_reference(LOSING, limits)
    assert (result.cash, result.regime, codes(result)) == (
        pytest.approx(0.5),
        "no-edge",
        ["no-edge"],
    )


@pytest.mark.parametrize("target", [0.05, 0.2])
def test_few_holdings_match_enumeration(target):
    scenarios = problems.simple(1, size=5)
    limits = Constraints(target_volatility=target)
    best = -np.inf
    for first in range(5):
        for second in range(first):
            caps = {f"A{a}": float(a in (first, second)) for a in range(5)}
            pair = replace(limits, max_weight=caps)
            best = max(
                best,
                reference.worst_return(scenarios, pair, reference.best_return(scenarios, pair)),
            )
    result = sharpe.optimize(scenarios, replace(limits, max_assets=2))
    assert result.certificate.certified
    assert result.worst_case.excess_return == pytest.approx(best, abs=1e-8)
    assert np.count_nonzero(result.weights) == 2


@pytest.mark.seeds(4, 60)
def test_the_bound_holds_for_any_weights(seed):
    scenarios, limits = problems.diversified(seed, 15, chance=0.3)
    limits = replace(limits, target_volatility=sharpe.optimize(scenarios, limits).worst_case[1])
    best = sharpe.optimize(scenarios, limits)
    noise = np.random.default_rng(seed).normal(0, 1, len(best.weights))
    for weights in (0 * noise, 0.999 * best.weights, best.weights + 0.01 * noise, noise):
        certificate = sharpe.certify(scenarios, weights, limits)
        assert certificate.bound >= best.certificate.value - 1e-9
        assert not certificate.certified


@pytest.mark.parametrize(
    "limits",
    [
        lambda slack: Constraints(target_volatility=0.2 + slack),
        lambda slack: Constraints(target_volatility=0.6, min_cash=0.1 - slack),
        lambda slack: Constraints(
            target_volatility=0.9, max_borrowing=0.2 + slack, borrowing_spread=0.01
        ),
    ],
)
def test_a_price_is_the_slope_of_the_best_return(limits):
    tight, loose = (sharpe.optimize(SCENARIOS, limits(slack)) for slack in (0, 1e-6))
    (price,) = tight.certificate.binding_limits.values()
    gain = loose.certificate.value - tight.certificate.value
    assert price == pytest.approx(gain / 1e-6, rel=1e-3)


def test_dropping_a_limit_costs_return():
    result = sharpe.optimize(SCENARIOS, Constraints(target_volatility=0.1, max_weight=0.12))
    costs = portfolio.limit_costs(result)["cost"]
    for name, freer in (
        ("max_weight 12%", Constraints(target_volatility=0.1)),
        ("target_volatility 10%", Constraints(target_volatility=0.9, max_weight=0.12)),
    ):
        best = reference.worst_return(SCENARIOS, freer, reference.best_return(SCENARIOS, freer))
        assert costs[name] == pytest.approx(best - result.certificate.value, abs=1e-8)


@pytest.mark.parametrize("scale", [1e-4, 1e2])
def test_units_do_not_change_the_weights(scale):
    scaled = sharpe.ScenarioSet(
        SCENARIOS.assets, SCENARIOS.means * scale, 0.02 * scale, SCENARIOS.covariances * scale**2
    )
    for target in (0.05, 0.2):
        expected = sharpe.optimize(SCENARIOS, Constraints(target_volatility=target)).weights
        found = sharpe.optimize(scaled, Constraints(target_volatility=target * scale))
        assert found.weights.tolist() == pytest.approx(expected.tolist(), abs=1e-7)
        assert found.certificate.certified


def test_the_least_risk_sets_the_target_aside():
    result = sharpe.optimize(SCENARIOS, Constraints(target_volatility=0.05), objective="min-risk")
    assert (result.cash, codes(result)) == (0.0, ["target-set-aside"])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"target_volatility": 0}, "above 0"),
        ({"target_volatility": np.nan}, "finite"),
        ({"min_cash": 5}, "under 1"),
        ({"min_cash": 0.2, "max_cash": 0.1}, "is above"),
        ({"max_borrowing": 0.5}, "needs .*target_volatility"),
        ({"max_borrowing": 0.5, "target_volatility": 0.2}, "needs .*borrowing_spread"),
        ({"max_borrowing": 0.5, "target_volatility": 0.2, "min_cash": 0.1}, "exclude each other"),
        ({"risk": "cvar"}, "'volatility' or 'downside'"),
        ({"min_effective_assets": 0.2}, "from 1"),
    ],
)
def test_bad_settings_are_refused_in_python_and_in_a_strategy(settings, words):
    with pytest.raises(InputError, match=words):
        Constraints(**settings)
    with pytest.raises(InputError, match=next(iter(settings))):
        sharpe.Settings(constraints=settings)


@pytest.mark.parametrize("size", [3, 6, 7, 22])
@pytest.mark.parametrize(("key", "value"), [("max_weight", 0.01), ("min_weight", 0.5)])
def test_the_bound_that_an_error_suggests_can_be_met(size, key, value):
    scenarios = sharpe.ScenarioSet(range(size), [0.05] * size, 0.0, 0.04 * np.eye(size))
    with pytest.raises(InfeasibleError) as caught:
        sharpe.optimize(scenarios, Constraints(**{key: value}))
    suggested = float(str(caught.value).split("%, or")[0].split()[-1]) / 100
    assert sharpe.optimize(scenarios, Constraints(**{key: suggested})).certificate.certified
