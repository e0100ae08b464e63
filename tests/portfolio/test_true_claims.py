"""Certificates under few holdings and very wide bounds, against brute force and closed forms."""

import json
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

import sharpe
from sharpe import Constraints, ScenarioSet
from sharpe.portfolio import saved
from sharpe.portfolio.solver import search
from tests.portfolio import problems, reference

ONE_POOR = ScenarioSet(list("abcd"), [[0.01, 0.1, 0.1, 0.1]], 0, 0.04 * np.eye(4))
# b and c each lose in one scenario, and help only together.
PAIR = ScenarioSet(list("abc"), [[0.1, 0.9, -0.3], [0.1, -0.3, 0.9]], 0, np.diag([0.01, 4, 4]))
SPREAD = ScenarioSet(list("ab"), [[-0.02, 0.01]], 0, [[[0.04, 0.038], [0.038, 0.04]]])


def only(scenarios, places):
    return Constraints(
        bounds={a: (0, 0) for i, a in enumerate(scenarios.assets) if i not in places}
    )


@pytest.mark.parametrize("objective", ["sharpe", "min-risk"])
@pytest.mark.parametrize(
    "limits", [{"max_assets": 3}, {"max_assets": 2, "min_position": 1e-3}, {"min_position": 0.01}]
)
def test_a_free_slot_that_helps_is_not_locally_optimal(limits, objective):
    found = sharpe.certify(ONE_POOR, {"a": 1}, Constraints(**limits), objective=objective)
    assert (found.level, found.certified) == ("none", False)


@pytest.mark.parametrize("limits", [{"max_assets": 1}, {"min_position": 0.3}])
def test_a_jump_is_not_a_small_change(limits):
    assert sharpe.certify(ONE_POOR, {"a": 1}, Constraints(**limits)).level == "strong"


def test_two_assets_that_help_only_together_need_two_slots():
    four = ScenarioSet(list("abcd"), np.c_[PAIR.means, [-1, -1]], 0, np.diag([0.01, 4, 4, 4]))
    assert sharpe.certify(four, {"a": 1}, Constraints(max_assets=2)).level == "strong"
    assert sharpe.certify(four, {"a": 1}, Constraints(max_assets=3)).level == "none"
    result = sharpe.optimize(PAIR, Constraints(max_assets=2))
    assert (result.weights.tolist(), result.certificate.level) == ([1, 0, 0], "strong")


@pytest.mark.seeds(4, 150)
def test_local_optimality_against_every_way_to_fill_the_slots(seed):
    rng = np.random.default_rng(seed)
    means, covariances = problems.market(rng, 5, 3, 2)
    means[:, 2:] += rng.normal(0, 0.2, (3, 3))
    means[:, :2] = np.abs(means[:, :2]) + 0.01
    scenarios, most = ScenarioSet(problems.names(5), means, 0, covariances), 3 + seed % 2
    start = sharpe.optimize(scenarios, only(scenarios, (0, 1)))
    held = set(np.flatnonzero(start.weights))
    best = start.robust_sharpe
    for places in (places for places in combinations(range(5), most) if held <= set(places)):
        limits = only(scenarios, places)
        weights = reference.best_sharpe(scenarios, limits)
        best = max(best, reference.sharpe(scenarios, limits, weights))
    found = sharpe.certify(scenarios, start.weights, Constraints(max_assets=most))
    assert found.certified == (best < start.robust_sharpe + 1e-7)


@pytest.mark.parametrize("limits", [{"max_assets": 3}, {"min_position": 0.01}])
def test_the_solver_fills_a_slot_that_its_search_left_free(monkeypatch, limits):
    scenarios = ScenarioSet(list("abcd"), [[1e-4, 0.1, 0.1, 0.1]], 0, 0.04 * np.eye(4))
    alone = search.Found(search.Candidate(np.array([0.0, 1, 0, 0]), 0.5), exhausted=False)
    monkeypatch.setattr("sharpe.portfolio.objectives.choose_holdings", lambda *_: alone)
    result = sharpe.optimize(scenarios, Constraints(**limits))
    assert result.weights.tolist() == pytest.approx([0, 1 / 3, 1 / 3, 1 / 3], abs=1e-6)
    assert result.certificate.certified


@pytest.mark.parametrize("policy", ["hold", "cash"])
@pytest.mark.parametrize("limits", [{"max_assets": 4}, {"max_assets": 2}, {"min_position": 0.3}])
def test_no_edge_is_not_certified_where_there_is_one(limits, policy):
    weights = {"a": 1} if policy == "hold" else {}
    limits = Constraints(current={"a": 1}, **limits)
    found = sharpe.certify(ONE_POOR, weights, limits, objective=policy)
    assert not found.certified
    assert "applies only when no allowed portfolio has an edge" in found.sentence


def best_return(excess, places, least):
    rows = np.c_[-excess[:, places], np.ones(len(excess))]
    budget, box = [[1] * len(places) + [0]], [(least, 1)] * len(places) + [(None, None)]
    answer = linprog([0] * len(places) + [-1], rows, np.zeros(len(rows)), budget, [1], box)
    return -answer.fun if answer.success else -np.inf


@pytest.mark.seeds(4, 150)
def test_no_edge_against_every_choice_of_holdings(seed):
    means = np.random.default_rng(seed).normal(0, 0.1, (4, 5))
    most, least = 1 + seed % 3, (0, 0.3)[seed % 2]
    sets = [list(s) for count in range(1, most + 1) for s in combinations(range(5), count)]
    best = max(best_return(means, places, least) for places in sets)
    limits = Constraints(max_assets=most, min_position=least)
    for margin in (-1e-4, 1e-4):
        scenarios = ScenarioSet(problems.names(5), means, best + margin, 0.04 * np.eye(5))
        assert sharpe.certify(scenarios, {}, limits, objective="cash").certified == (margin > 0)
        result = sharpe.optimize(scenarios, limits)
        assert result.regime == ("no-edge" if margin > 0 else "edge")
        assert sharpe.certify(scenarios, result.weights, limits).certified
        assert saved.verify_files(saved.result_files(result)).certified


def test_limits_that_allow_nothing_are_not_called_no_edge():
    limits = Constraints(min_position=0.4, max_weight=0.45)
    with pytest.raises(sharpe.InfeasibleError, match="min_position"):
        sharpe.optimize(ONE_POOR, limits, no_edge="cash")


def test_a_saved_claim_of_no_edge_is_checked():
    result = sharpe.optimize(ONE_POOR, Constraints(max_assets=2), objective="min-risk")
    files = saved.result_files(result, {"regime": "no-edge", "policy": "min-risk"})
    assert json.loads(files["result.json"])["regime"] == "no-edge"
    with pytest.raises(sharpe.errors.NotCertifiedError, match="claims the regime no-edge"):
        saved.verify_files(files)


@pytest.mark.parametrize("limits", [{"min_weight": -1e6}, {"max_leverage": 1e5}])
def test_an_answer_that_depends_on_the_cut_is_refused(limits):
    with pytest.raises(sharpe.InputError, match="over 1000 times"):
        sharpe.optimize(SPREAD, Constraints(**limits), backend="daqp")
    far = sharpe.portfolio.figures(SPREAD, [-40_000, 40_001]).sharpe
    assert sharpe.certify(SPREAD, [0, 1], Constraints(**limits)).upper_bound >= far


def test_an_edge_beyond_the_cut_is_not_denied():
    scenarios = ScenarioSet(list("ab"), [[-0.02, -0.01999]], 0, 0.04 * np.eye(2))
    with pytest.raises(sharpe.InputError, match="over 1000 times"):
        sharpe.optimize(scenarios, Constraints(min_weight=-1e6), no_edge="cash")


@pytest.mark.parametrize("least", [-600, -1e6, -1e300])
def test_an_optimum_far_inside_the_cut_stands_and_says_so(least):
    result = sharpe.optimize(ONE_POOR, Constraints(min_weight=least))
    assert result.robust_sharpe == pytest.approx(np.linalg.norm(ONE_POOR.means) / 0.2)
    assert result.certificate.level == "global"
    assert "beyond ±1000" in result.certificate.sentence
    assert "bounds-cut" in [notice.code for notice in result.notices]


@pytest.mark.parametrize(
    "limits", [{"max_weight": 1e6}, {"min_weight": -1e6, "max_weight": 2}, {"max_leverage": 1500}]
)
def test_bounds_that_others_make_idle_are_not_cut(limits):
    assert sharpe.optimize(ONE_POOR, Constraints(**limits)).certificate.weight_cap is None
