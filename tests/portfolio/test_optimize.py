import gc
import json
import pickle
import weakref

import numpy as np
import pytest

import sharpe
from sharpe import Constraints, InputError
from sharpe.portfolio.solver import attempts, quadratic
from sharpe.storage import to_json
from tests.portfolio import problems, reference


def test_figures_match_their_definitions():
    scenarios = problems.simple(0)
    result = sharpe.optimize(scenarios)
    x, mean, covariance = result.weights, scenarios.means.mean(0), scenarios.covariances.mean(0)
    assert list(x.index) == list(scenarios.assets)
    assert result.nominal.sharpe == pytest.approx((mean @ x - 0.02) / np.sqrt(x @ covariance @ x))
    worst = scenarios.covariances[np.argmax([x @ a @ x for a in scenarios.covariances])]
    assert len(result.certificate.residuals) == 1
    assert result.risk_shares.tolist() == pytest.approx(list(x * (worst @ x) / (x @ worst @ x)))


def test_the_document_is_strict_json_and_the_result_pickles():
    result = sharpe.optimize(problems.simple(0), cross_check=True)
    document = json.loads(to_json(result.to_dict()))
    assert document["weights"] == result.weights.to_dict()
    assert abs(document["cross_check"]["difference"]) < 1e-7
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_dropped_result_frees_its_scenarios_at_once():
    gc.disable()
    try:
        scenarios = weakref.ref(sharpe.optimize(problems.simple(0)).scenarios)
        assert scenarios() is None
    finally:
        gc.enable()


def test_editing_the_weights_leaves_the_result_alone():
    result = sharpe.optimize(problems.simple(0))
    weights = result.weights
    weights.iloc[:] = 0.0
    assert result.weights.sum() == pytest.approx(1)


@pytest.mark.parametrize("objective", ["sharpe", "min-risk"])
@pytest.mark.parametrize("seed", range(4))
def test_cross_check_agrees_on_mandates(seed, objective):
    result = sharpe.optimize(*problems.mixed(seed, 25), objective=objective, cross_check=True)
    assert abs(result.cross_check.difference) < 1e-6


def test_a_warm_start_saves_iterations_and_a_bad_one_does_no_harm():
    scenarios = problems.simple(1, size=120)
    cold = sharpe.optimize(scenarios)
    warm = sharpe.optimize(scenarios, warm_start=cold.weights)
    assert warm.solver.iterations < cold.solver.iterations
    for result in (warm, sharpe.optimize(scenarios, warm_start={"A3": -7.0})):
        assert result.weights.tolist() == pytest.approx(cold.weights.tolist(), abs=1e-7)


@pytest.mark.parametrize("objective", ["sharpe", "min-risk"])
def test_one_covariance_needs_one_iteration(objective):
    result = sharpe.optimize(
        problems.simple(3, risk_count=1), objective=objective, cross_check=True
    )
    assert (result.solver.iterations, result.certificate.level) == (1, "global")
    assert abs(result.cross_check.difference) < 1e-7


@pytest.mark.parametrize("objective", ["sharpe", "min-risk"])
@pytest.mark.parametrize("seed", range(6))
def test_any_warm_start_among_few_assets_ends_at_the_same_weights(seed, objective):
    scenarios = problems.simple(seed, risk_count=6)
    cold = sharpe.optimize(scenarios, objective=objective).weights
    for start in (cold, cold / 2, cold * 0, {"A3": -7.0}, {"A1": 1.0}, {"A1": 3.0, "A2": -2.0}):
        result = sharpe.optimize(scenarios, objective=objective, warm_start=start)
        assert result.certificate.level == "global"
        assert result.weights.tolist() == pytest.approx(cold.tolist(), abs=1e-7)


def test_the_ratio_never_falls_and_the_last_shift_is_valid():
    result = sharpe.optimize(problems.simple(5, size=150, mean_count=6, risk_count=8))
    history = result.solver.history
    assert (np.diff([step.sharpe for step in history]) > -1e-12).all()
    assert history[-1].shift >= result.certificate.upper_bound
    assert max(step.working_set for step in history) < 75


def test_when_daqp_fails_the_conic_back_end_runs_and_it_is_reported(monkeypatch):
    def fail(self, linear):
        raise sharpe.SolverError("DAQP stopped with exit flag -2")

    scenarios = problems.simple(0)
    expected = sharpe.optimize(scenarios).robust_sharpe
    monkeypatch.setattr(quadratic.ActiveSet, "solve", fail)
    result = sharpe.optimize(scenarios)
    assert (result.solver.backend, result.certificate.level) == ("conic", "global")
    assert result.robust_sharpe == pytest.approx(expected, abs=1e-8)
    assert any("exit flag -2" in warning for warning in result.warnings)
    with pytest.raises(sharpe.SolverError, match="exit flag -2"):
        sharpe.optimize(scenarios, backend="daqp")


def test_a_solver_that_goes_nowhere_is_not_certified(monkeypatch):
    monkeypatch.setattr(attempts, "climb", lambda problem, start, *rest: start)
    # With no limit at all, the start may be the optimum already.
    result = sharpe.optimize(problems.simple(0), sharpe.Constraints(max_weight=0.9))
    assert (result.certificate.level, result.certificate.certified) == ("none", False)
    assert result.warnings[-1].startswith("Not certified")


@pytest.mark.parametrize("count", [1, 3])
def test_small_changes_in_the_estimates_cause_no_trade(count):
    scenarios = problems.simple(2, size=30, mean_count=count, risk_count=count)
    held = sharpe.optimize(scenarios).weights
    noise = np.random.default_rng(0).normal(0, 2e-4, scenarios.means.shape)
    moved = sharpe.ScenarioSet(held.index, scenarios.means + noise, 0.02, scenarios.covariances)
    free = (sharpe.optimize(moved).weights - held).abs().sum()
    assert free > 1e-3
    limits = Constraints(current=held, trading_cost=0.002, holding_years=0.25)
    result = sharpe.optimize(moved, limits)
    best = reference.best_sharpe(moved, limits)
    assert result.weights.tolist() == pytest.approx(best.tolist(), abs=1e-6)
    # Where scenarios tie, a small trade that restores the tie can be worth its cost.
    assert (result.weights - held).abs().sum() <= (0 if count == 1 else free / 2)


@pytest.mark.parametrize(
    ("size", "limits"),
    [
        (1, Constraints()),
        (10, Constraints(max_weight=0.1)),
        (49, Constraints(max_weight=1 / 49)),
        (4, Constraints(min_weight=0.25)),
        (2, Constraints(current={"A0": 0.5, "A1": 0.5}, locked=["A0", "A1"])),
        (40, Constraints(current=dict.fromkeys(problems.names(40), 0.025), max_turnover=0)),
    ],
)
def test_limits_that_leave_one_portfolio(size, limits):
    result = sharpe.optimize(problems.simple(0, size=size), limits)
    assert result.weights.tolist() == pytest.approx([1 / size] * size, abs=1e-12)
    assert (result.certificate.level, result.solver.backend) == ("global", "daqp")


def test_a_riskless_edge_is_an_error_and_never_a_huge_ratio():
    hedged = 0.04 * np.array([[1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
    scenarios = sharpe.ScenarioSet(["Up", "Down", "Other"], [0.1, 0.05, 0.08], 0.0, hedged)
    with pytest.raises(InputError, match=r"Up, Down has an edge and no risk"):
        sharpe.optimize(scenarios)
    calm = sharpe.optimize(scenarios, objective="min-risk")
    assert calm.weights.tolist() == pytest.approx([0.5, 0.5, 0], abs=1e-6)
    assert "no risk in any scenario" in calm.warnings[-1]


def test_a_riskless_loser_does_not_stop_the_proof():
    hedged = 0.04 * np.array([[1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
    scenarios = sharpe.ScenarioSet(["Up", "Down", "Other"], [0.1, -0.15, 0.08], 0.0, hedged)
    result = sharpe.optimize(scenarios)
    best = reference.best_sharpe(scenarios, Constraints())
    assert result.certificate.level == "global"
    assert result.robust_sharpe == pytest.approx(reference.sharpe(scenarios, Constraints(), best))


@pytest.mark.parametrize(
    "options",
    [
        {"no_edge": "panic"},
        {"objective": "return"},
        {"backend": "gurobi"},
        {"algorithm": 3},
        {"epsilon": 0},
        {"extrapolation": 1},
        {"warm_start": [0.5, 0.5]},
        {"constraints": {"max_weight": 0.1}},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        sharpe.optimize(problems.simple(0), **options)


def test_returns_in_place_of_scenarios_get_the_remedy():
    with pytest.raises(InputError, match="build_scenarios"):
        sharpe.optimize(np.zeros((5, 2)))


def wide_market(size):
    rng = np.random.default_rng(0)
    loadings, specific = rng.normal(0.15, 0.03, (1, size)), rng.uniform(0.02, 0.1, (1, size))
    risk = sharpe.scenarios.FactorCovariances(loadings, np.ones((1, 1)), specific)
    return sharpe.ScenarioSet(problems.names(size), rng.normal(0.08, 0.02, size), 0.0, risk)


def test_tracking_a_wide_benchmark_needs_only_a_part_of_it():
    scenarios = wide_market(3000)
    tracking = sharpe.TrackingLimit(dict.fromkeys(scenarios.assets, 1 / 3000), 0.04)
    result = sharpe.optimize(scenarios, Constraints(tracking=tracking))
    assert result.certificate.level == "global"
    assert max(step.working_set for step in result.solver.history) < 400


def test_a_start_that_holds_everything_is_sold_in_batches():
    scenarios = wide_market(3000)
    result = sharpe.optimize(scenarios, warm_start=np.full(3000, 1 / 3000))
    assert result.robust_sharpe == pytest.approx(sharpe.optimize(scenarios).robust_sharpe)
    assert result.certificate.level == "global"


def test_too_many_free_positions_are_refused():
    with pytest.raises(InputError, match="positions free at once, and the most is 2,500"):
        sharpe.optimize(wide_market(3000), Constraints(min_weight=-1, min_effective_assets=2))


def test_a_crowded_answer_is_polished_whole(monkeypatch):
    # A batch at a time leaves each holding a last error, and their sum spoils the bound.
    monkeypatch.setattr("sharpe.portfolio.solver.working_set._CROWD", 40)
    (back_end, _), polish = attempts._ATTEMPTS["daqp"]
    monkeypatch.setitem(attempts._ATTEMPTS, "daqp", ((back_end, 0.05), polish))
    scenarios, limits = problems.simple(0, size=90), Constraints(min_weight=-1.0)
    result = sharpe.optimize(scenarios, limits)
    sizes = [step.working_set for step in result.solver.history]
    assert set(sizes[sizes.index(90) :]) == {90}
    assert (result.certificate.level, result.solver.backend) == ("global", "daqp")
    best = reference.sharpe(scenarios, limits, reference.best_sharpe(scenarios, limits))
    assert result.robust_sharpe == pytest.approx(best, abs=1e-6)
