"""Newton steps through the factors, and the bound that a factor form allows."""

from dataclasses import replace

import numpy as np
import pytest

import sharpe
from sharpe import Constraints, Group, ScenarioSet
from sharpe.portfolio.certificate import bounds
from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.linear import prove_at_origin
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.solver import low_rank, working_set
from sharpe.portfolio.solver.woodbury import LowRank
from sharpe.scenarios import FactorCovariances
from tests.portfolio import problems, reference


def factor_market(seed, size=40):
    rng = np.random.default_rng(seed)
    count, factors = int(rng.integers(1, 6)), int(rng.choice([1, 4, 30, 70]))
    loadings = rng.normal(0, 0.15 / factors**0.5, (factors, size))
    loadings[0] += 0.15
    weights = rng.uniform(0.5, 1.5, (count, factors)) * (rng.random((count, factors)) < 0.9)
    own = rng.uniform(0.01, 0.06, size) * rng.uniform(0.7, 1.4, (count, size))
    means = rng.normal(0.09, 0.03, size) + rng.normal(0, 0.01, (int(rng.integers(1, 5)), size))
    box = rng.uniform(0, 0.02, size) if seed % 2 else None
    risk = FactorCovariances(loadings, weights, own)
    return ScenarioSet(problems.names(size), means, 0.01, risk, mean_box=box)


def short_mandate(seed, assets):
    limits = Constraints(min_weight=[-1.0, -0.05, -0.2][seed % 3], max_weight=0.3 + seed % 2)
    if seed % 4 > 1:
        limits = replace(limits, groups=[Group(f"G{n}", assets[n::3], 0.2, 0.4) for n in range(3)])
    if seed % 5 > 2:
        limits = replace(limits, current=dict.fromkeys(assets, 1 / len(assets)), trading_cost=0.004)
    return limits


@pytest.fixture
def factored_runs(monkeypatch):
    """Makes 40 assets count as many, and lists whether each run through the factors ended."""
    ended, run = [], working_set._through_factors

    def watched(*arguments):
        ended.append((weights := run(*arguments)) is not None)
        return weights

    monkeypatch.setattr(working_set, "_WIDE", 10)
    monkeypatch.setattr(working_set, "_through_factors", watched)
    return ended


@pytest.mark.seeds(10, 200)
def test_the_optimum_is_that_of_a_cone_program(seed, factored_runs):
    scenarios = factor_market(seed)
    limits = short_mandate(seed, scenarios.assets)
    result = sharpe.optimize(scenarios, limits, backend="daqp")
    best = reference.sharpe(scenarios, limits, reference.best_sharpe(scenarios, limits))
    assert result.robust_sharpe == pytest.approx(best, abs=1e-6)
    assert reference.violation(scenarios, limits, result.weights) <= 1e-9
    assert result.certificate.level == "global"
    assert factored_runs


def test_free_shorts_need_no_dense_step_and_have_a_closed_form():
    rng, size = np.random.default_rng(0), 3000
    loadings, own = rng.normal(0.1, 0.1, (2, size)), rng.uniform(0.02, 0.1, size)
    risk, means = FactorCovariances(loadings, np.ones((1, 2)), own[None]), rng.normal(8, 1, size)
    scenarios = ScenarioSet(problems.names(size), means / 100, 0.0, risk)
    result = sharpe.optimize(scenarios, Constraints(min_weight=-1.0))
    scaled = loadings / own
    best = means / own - np.linalg.solve(np.eye(2) + scaled @ loadings.T, scaled @ means) @ scaled
    assert result.weights.to_numpy() == pytest.approx(best / best.sum(), abs=1e-9)
    assert result.certificate.level == "global"


def test_dense_steps_take_over_when_the_guesses_do_not_settle(factored_runs, monkeypatch):
    scenarios, limits = factor_market(1), Constraints(min_weight=-1.0)
    expected = sharpe.optimize(scenarios, limits).weights
    monkeypatch.setattr(low_rank, "_MOST_ROUNDS", 0)
    result = sharpe.optimize(scenarios, limits)
    assert factored_runs == [True, False]
    assert result.weights.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-7)
    assert (result.certificate.level, result.solver.backend) == ("global", "daqp")


@pytest.mark.parametrize("factors", [0, 3, 20, 60])
def test_any_block_is_solved_as_the_full_matrix_is(factors):
    rng, size = np.random.default_rng(factors), 30
    own, loadings = rng.uniform(1, 2, size), rng.normal(size=(factors, size))
    weights, extra = rng.random(factors).round(1), rng.normal(0, 0.1, (2, size))
    signed = np.array([-0.5, 3.0])
    full = np.diag(own) + loadings.T * weights @ loadings + extra.T * signed @ extra
    hessian = LowRank(own, loadings, weights, extra, signed)
    for share in (0.9, 0.2, 0.7, 1.0):
        free = rng.random(size) < share
        for count in (3, 1):
            sides = rng.normal(size=(count, free.sum()))
            assert hessian.solve(free, sides) @ full[free][:, free] == pytest.approx(sides)


@pytest.mark.seeds(6, 100)
def test_the_bound_in_proportion_to_risk_holds_at_any_weights(seed):
    scenarios, rng = factor_market(seed, 12), np.random.default_rng(seed)
    limits = short_mandate(seed, scenarios.assets)
    problem, best = (
        Problem(scenarios, limits),
        sharpe.optimize(scenarios, limits).weights.to_numpy(),
    )
    calmest = sharpe.optimize(scenarios, limits, objective="min-risk").weights.to_numpy()
    for share in (0.0, 1e-6, 1e-2, 1.0):
        tangent = Tangent(problem, best + share * (np.full(12, 1 / 12) - best))
        level = max(tangent.sharpe, 0.0)
        proof = prove_at_origin([tangent.gain, tangent.minus_risk.times(level)], tangent.region)
        constant, rate = bounds._in_proportion(tangent, proof)
        for other in (best, calmest, best + rng.random() * (calmest - best)):
            risk = reference.risk(scenarios, limits, other)
            gain = reference.worst_return(scenarios, limits, other) - level * risk
            assert gain <= constant + rate * risk + 1e-12
        assert proof.bound > 1e-9 or constant + rate < 1e-6
