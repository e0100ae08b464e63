"""The solver beside an independent cone program, and beside closed forms."""

import numpy as np
import pandas as pd
import pytest

import sharpe
from tests.portfolio import problems, reference


def check_against_reference(scenarios, limits, feasibility, **options):
    result = sharpe.optimize(scenarios, limits, **options)
    best = reference.best_sharpe(scenarios, limits)
    optimum = reference.sharpe(scenarios, limits, best)
    assert result.robust_sharpe == pytest.approx(optimum, abs=1e-6)
    assert result.robust_sharpe == pytest.approx(
        reference.sharpe(scenarios, limits, result.weights), rel=1e-10, abs=1e-14
    )
    assert reference.violation(scenarios, limits, result.weights) <= feasibility
    # The reference's weights miss the limits a little, which can lift their ratio.
    lift = 100 * reference.violation(scenarios, limits, best)
    assert result.certificate.upper_bound >= optimum - lift
    assert result.certificate.level == "global"
    assert result.certificate.gap <= 1e-6
    return result


@pytest.mark.seeds(30, 300)
def test_awkward_scenarios(seed, request):
    scenarios, limits = problems.awkward(seed, 200 if request.config.option.all_seeds else 60)
    assert check_against_reference(scenarios, limits, 1e-9).solver.backend == "daqp"


@pytest.mark.seeds(25, 200)
def test_mixed_mandates(seed):
    assert check_against_reference(*problems.mixed(seed), 1e-8).solver.backend == "daqp"


def check_tiny_edge(seed):
    scenarios, limits = problems.barely_tracking(seed)
    result = sharpe.optimize(scenarios, limits, backend="daqp")
    assert (result.regime, result.certificate.level) == ("edge", "global")
    assert reference.violation(scenarios, limits, result.weights) <= 1e-8
    # So small an edge leaves almost no portfolio but the one of best return.
    richest = reference.sharpe(scenarios, limits, reference.best_return(scenarios, limits))
    assert richest - 1e-8 <= result.robust_sharpe <= result.certificate.upper_bound


@pytest.mark.seeds(4, 400)
def test_a_tiny_edge_under_a_tracking_limit(seed):
    check_tiny_edge(seed)


@pytest.mark.parametrize("seed", [14, 63, 98, 126, 111, 161])
def test_a_start_on_the_tracking_limit_does_not_stall(seed):
    # The limit's price is unknown there, and the start misses the budget in its last digits.
    check_tiny_edge(seed)


@pytest.mark.seeds(6, 60)
def test_conic_back_end(seed):
    result = check_against_reference(*problems.mixed(seed, 40), 1e-8, backend="conic")
    assert (result.solver.backend, result.solver.fallback) == ("conic", None)


@pytest.mark.parametrize("options", [{"algorithm": 1}, {"extrapolation": 0.99}, {"epsilon": 0.5}])
def test_variants_of_the_method(options):
    check_against_reference(*problems.mixed(3), 1e-8, **options)


@pytest.mark.seeds(10, 100)
def test_least_risk(seed):
    scenarios, limits = problems.mixed(seed)
    result = sharpe.optimize(scenarios, limits, objective="min-risk")
    least = reference.volatility(scenarios, reference.least_risk(scenarios, limits))
    assert result.worst_case.volatility == pytest.approx(least, rel=1e-6)
    assert result.certificate.level == "global"
    assert result.certificate.bound <= least + 1e-9
    assert result.certificate.upper_bound >= sharpe.optimize(scenarios, limits).robust_sharpe


@pytest.mark.parametrize("size", [40, 150])
def test_one_scenario_with_free_shorts_is_the_tangency_portfolio(size):
    scenarios = problems.simple(1, size=size, mean_count=1, risk_count=1, risk_free=0.0)
    direction = np.linalg.solve(scenarios.covariances[0], scenarios.means[0])
    result = sharpe.optimize(scenarios, sharpe.Constraints(min_weight=-50))
    assert result.weights.to_numpy() == pytest.approx(direction / direction.sum(), abs=1e-8)
    assert result.robust_sharpe == pytest.approx(np.sqrt(scenarios.means[0] @ direction))


def test_mirrored_scenarios_give_equal_weights():
    covariances = [np.diag([0.04, 0.09]), np.diag([0.09, 0.04])]
    scenarios = sharpe.ScenarioSet(["A", "B"], [[0.1, 0.06], [0.06, 0.1]], 0.02, covariances)
    result = sharpe.optimize(scenarios)
    assert result.weights.tolist() == pytest.approx([0.5, 0.5], abs=1e-9)
    assert result.robust_sharpe == pytest.approx(0.06 / np.sqrt(0.13 / 4))
    assert set(result.certificate.residuals) == set(scenarios.covariance_labels)


def test_a_box_is_the_same_as_its_vertices():
    base, box = problems.simple(2, size=4, mean_count=1), np.array([0.01, 0.03, 0.0, 0.02])
    signs = np.array(np.meshgrid(*[[-1, 1]] * 4)).reshape(4, -1).T
    limits = sharpe.Constraints(max_leverage=2)
    boxed = sharpe.ScenarioSet(base.assets, base.means, 0.02, base.covariances, mean_box=box)
    listed = sharpe.ScenarioSet(base.assets, base.means + signs * box, 0.02, base.covariances)
    expected = sharpe.optimize(listed, limits).weights.to_numpy()
    assert sharpe.optimize(boxed, limits).weights.to_numpy() == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_units_do_not_change_the_weights(scale):
    base = problems.simple(3, size=50)
    scaled = sharpe.ScenarioSet(
        base.assets, base.means * scale, 0.02 * scale, base.covariances * scale**2
    )
    expected = sharpe.optimize(base).weights.to_numpy()
    assert sharpe.optimize(scaled).weights.to_numpy() == pytest.approx(expected, abs=1e-10)


def test_factor_form_gives_the_dense_answer():
    rows = np.random.default_rng(4).normal(0.002, 0.02, (60, 90))
    factored = sharpe.build_scenarios(pd.DataFrame(rows, pd.bdate_range("2020", periods=60)))
    dense = sharpe.ScenarioSet(
        factored.assets,
        factored.means,
        factored.risk_free,
        factored.covariances,
        mean_box=factored.mean_box,
    )
    expected = sharpe.optimize(dense).weights.to_numpy()
    assert sharpe.optimize(factored).weights.to_numpy() == pytest.approx(expected, abs=1e-7)
