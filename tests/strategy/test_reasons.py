"""Each sentence's claims are read from its text and tested by solving again."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import sharpe
from sharpe import Constraints, Group, LinearLimit, ScenarioSet, TrackingLimit
from sharpe.portfolio import figures
from sharpe.strategy import reasons
from sharpe.strategy.review.reasoning import cash_reason

NAMES = list("ABCDEFGH")
NOW = {"A": 0.3, "B": 0.25, "C": 0.2, "D": 0.15, "E": 0.1}
MANDATES = {
    "free": {},
    "caps": {"max_weight": 0.3},
    "all at caps": {"max_weight": 0.25},
    "caps fill a group": {"max_weight": 0.25, "groups": [Group("X", NAMES[:5], max=0.5)]},
    "group minimum": {"groups": [Group("Y", NAMES[5:], min=0.6)]},
    "floors": {"bounds": {"A": (0.1, None), "B": (0.1, None), "C": (None, 0.0)}},
    "linear": {"linear": [LinearLimit("beta", dict(zip(NAMES, range(8), strict=True)), max=2)]},
    "tracking": {"tracking": TrackingLimit(NOW, 0.05)},
    "shorts": {"min_weight": -0.15, "max_leverage": 1.5},
    "costs": {"current": NOW, "trading_cost": 0.01},
    "turnover": {"current": NOW, "max_turnover": 0.3, "locked": ["B"]},
    "low target": {"target_volatility": 0.04, "max_weight": 0.15},
    "high target": {"target_volatility": 0.13, "max_weight": 0.5},
    "target out of reach": {"target_volatility": 0.9, "max_weight": 0.3},
    "loan": {"target_volatility": 0.14, "max_borrowing": 0.5, "borrowing_spread": 0.01},
    "cash and spread": {"min_cash": 0.1, "min_effective_assets": 3},
    "few": {"max_assets": 2},
    "large": {"min_position": 0.2},
}


def scenario_set(seed, drift=0.06):
    random = np.random.default_rng(seed)
    loadings = random.normal(0.5, 0.6, size=(3, 8, 2)) * 0.03 + random.normal(0.07, 0.06, (8, 2))
    covariances = loadings @ loadings.mT + np.diag(random.uniform(0.04, 0.12, 8) ** 2)
    means = random.normal(drift, 0.025, 8) + random.normal(0, 0.006, (3, 8))
    box = random.uniform(0, 0.01, 8) if seed % 2 else None
    ellipsoid = np.eye(8) * 1e-4 if seed % 3 == 2 else None
    return ScenarioSet(NAMES, means, 0.01, covariances, mean_box=box, mean_ellipsoid=ellipsoid)


def with_extra(scenarios, asset, extra):
    return ScenarioSet(
        NAMES,
        scenarios.means + extra * (np.array(NAMES) == asset),
        scenarios.risk_free,
        scenarios.risk,
        mean_box=scenarios.mean_box,
        mean_ellipsoid=scenarios.mean_ellipsoid,
    )


def numbers(pattern, sentence):
    found = re.search(pattern.replace("#", r"(-?[\d.]+)"), sentence)
    return found and [float(number) / 100 for number in found.groups()]


def claims(result, asset, sentence):
    """Check every claim that the sentence makes, and yield the name of each."""
    scenarios, limits, weights = result.scenarios, result.constraints, result.weights
    weight, unit = weights[asset], np.array(NAMES) == asset

    def again(scenarios=scenarios, **changes):
        return sharpe.optimize(scenarios, replace(limits, **changes)).weights

    def slope(direction, figure):
        """Of the worst case, a hair either way: at a kink the scenarios that bind lie between."""
        at = [figures(scenarios, weights + step * direction)[figure] for step in (-1e-6, 0, 1e-6)]
        return sorted(np.diff(at) / 1e-6)

    towards = unit - weights / weights.sum()
    if found := numbers(r"# points more return a year \(#%, not the #% used", sentence):
        extra, needed, used = found
        box = 0 if scenarios.mean_box is None else scenarios.mean_box[unit][0]
        assert used == pytest.approx(scenarios.means[:, unit].mean() - box, abs=5.1e-5)
        assert needed == pytest.approx(used + extra, abs=1.1e-4)
        assert again(with_extra(scenarios, asset, extra - 1e-4))[asset] <= 1e-8
        if "at least" not in sentence:
            assert again(with_extra(scenarios, asset, extra + 1e-4))[asset] > 1e-8
            yield "needs"
    if found := re.search(r"moves with (\w) \(correlation ([\d.]+)\)", sentence):
        matrix, pair = (
            scenarios.covariances.mean(axis=0),
            [NAMES.index(asset), NAMES.index(found[1])],
        )
        block = matrix[np.ix_(pair, pair)]
        assert float(found[2]) == pytest.approx(
            block[0, 1] / np.prod(np.diag(block)) ** 0.5, abs=0.0051
        )
        assert weights[found[1]] > 0
        yield "moves with"
    if found := numbers("for its return, # points", sentence):
        low, high = slope(towards, 0)
        assert low - 1e-4 <= found[0] <= high + 1e-4
        yield "return"
    if found := numbers("its return is # points a year below", sentence):
        low, high = slope(towards, 0)
        assert low - 1e-4 <= -found[0] <= high + 1e-4
        yield "funding"
    if "diversifier" in sentence:
        assert slope(towards, 1)[0] < 0
        yield "diversifier"
    if "best return that is left" in sentence:
        for other in weights.index[weights < limits.max_weight].drop(asset, errors="ignore"):
            assert slope((np.array(NAMES) == other) * 1.0 - unit, 0)[0] < 1e-6
        assert figures(scenarios, again(max_weight=None))[0] > result.worst_case[0]
        yield "obstacle"
    if "equals the portfolio's" in sentence:
        low, high = slope(towards, 0)
        assert low - 1e-5 <= 0 <= high + 1e-5
        yield "return"
    if "as a hedge" in sentence:
        assert slope(unit, 1)[1] > 0
        yield "hedge"
    if "want of better" in sentence:
        assert slope(towards, 0)[0] < 1e-5 < slope(towards, 1)[1] + 2e-5
        free = sharpe.optimize(scenarios, Constraints(min_weight=-5))
        assert free.robust_sharpe > result.robust_sharpe
        yield "obstacle"
    if found := numbers("(?:cap|minimum) of #%", sentence.partition("its group")[0]):
        assert weight == pytest.approx(found[0], abs=1e-8)
        side = 1 if "its cap" in sentence.partition("its group")[0] else -1
        wider = (None, weight + 0.01) if side > 0 else (weight - 0.01, None)
        moved = side * (again(bounds={**limits.bounds, asset: wider})[asset] - weight)
        stopped = "stopped by" in sentence or "smaller without it" in sentence
        assert (moved > 1e-7) == stopped
        yield "stopped" if stopped else "merely at its bound"
    if found := re.search(r"its group (\w) is at its (?:cap|minimum) of ([\d.]+)%", sentence):
        (group,) = limits.groups
        assert asset in group.assets
        assert weights[list(group.assets)].sum() == pytest.approx(float(found[2]) / 100)
        yield "group"
    if "at its limit (" in sentence:
        lifted = again(
            linear=(),
            tracking=None,
            max_turnover=None,
            min_effective_assets=None,
            max_leverage=9 if weights.min() < 0 else None,
        )
        assert figures(scenarios, lifted).sharpe > result.robust_sharpe
        yield "shared limit"
    if "Kept as it is" in sentence:
        assert weight == pytest.approx(NOW[asset], abs=1e-8)
        for step in (-0.01, 0.01):
            forced = again(bounds={asset: (weight + step, weight + step)})
            assert figures(scenarios, forced, limits).sharpe < result.robust_sharpe
        yield "costs" if "costs" in sentence else "turnover"
    if "the rule of" in sentence:
        free = again(max_assets=None, min_position=None)[asset]
        assert free == pytest.approx((numbers("would be #%", sentence) or [0])[0], abs=5.1e-5)
        yield "few holdings"
    if "no return would" in sentence:
        assert again(with_extra(scenarios, asset, 5.0))[asset] <= 1e-8
        yield "barred"
    assert (abs(weight) <= 1e-8) == sentence.startswith(("Left out", "Sold:")), sentence
    assert (weight < -1e-8) == sentence.startswith("Sold short"), sentence


@pytest.mark.seeds(2, 40)
@pytest.mark.parametrize("mandate", MANDATES)
def test_every_claim_holds_when_solved_again(mandate, seed):
    result = sharpe.optimize(scenario_set(seed), Constraints(**MANDATES[mandate]))
    said = reasons(result)
    assert list(said) == NAMES
    checked = Counter(name for asset in NAMES for name in claims(result, asset, said[asset]))
    assert checked.total() >= 3


def two(second, correlation=0.0, **limits):
    covariance = [[0.01, 0.03 * correlation], [0.03 * correlation, 0.09]]
    options = {"no_edge": limits.pop("no_edge", "min-risk")}
    scenarios = ScenarioSet(["A", "B"], [limits.pop("first", 0.06), second], 0.02, [covariance])
    return reasons(sharpe.optimize(scenarios, Constraints(**limits), **options))


def test_two_assets_match_the_closed_forms():
    # Weights of 80% and 20% earn 7%, and carry 64% and 36% of the variance.
    assert two(0.11) == {
        "A": "Held as a diversifier: it is 80% of the invested money and 64% of the risk.",
        "B": "Held for its return, 4.00 points a year above the portfolio's on the cautious "
        "estimates.",
    }
    # B's beta to A is 2.4, so it needs 2% + 2.4 × 4%.
    assert two(0.07, 0.8)["B"] == (
        "Left out: it moves with A (correlation 0.80), and it would need 4.60 points more return "
        "a year (11.60%, not the 7.00% used)."
    )


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"current": {"A": 1}, "max_turnover": 0}, "no return would get it in"),
        ({"groups": [Group("G", ["B"], max=0)]}, "no return would get it in"),
        ({"bounds": {"B": (None, 0)}}, "Left out: its cap is 0%."),
        ({"bounds": {"B": (0.3, 0.3)}}, "Fixed at 30%"),
        (
            {"current": {"A": 0.9, "B": 0.1}, "locked": ["B"]},
            "Locked at its current weight of 10.0%",
        ),
        ({"min_weight": 0.4}, "Held at its minimum of 40%, and would be smaller without it."),
    ],
)
def test_a_limit_that_decides_is_named(limits, words):
    assert words in two(0.11, **limits)["B"]


@pytest.mark.parametrize(
    ("policy", "first", "second"),
    [
        ("min-risk", "least risky mix", "adding it would not lower the risk"),
        ("max-ratio", "would not raise the ratio", "negative ratio"),
        ("hold", "Kept: nothing beats cash", "Left out: nothing beats cash"),
        ("cash", "Sold: nothing beats cash", "policy then is to hold cash"),
    ],
)
def test_with_no_edge_no_asset_is_held_for_its_return(policy, first, second):
    said = two(0.0, 0.8, first=0.0, no_edge=policy, current={"A": 1})
    assert first in said["A"]
    assert second in said["B"]


def test_weights_without_a_proof_get_no_reason():
    result = sharpe.optimize(scenario_set(0))
    weights = np.full(8, 1 / 8)
    unproved = replace(
        result, _weights=weights, certificate=sharpe.certify(result.scenarios, weights)
    )
    assert all("not certified" in sentence for sentence in reasons(unproved).values())


@pytest.mark.parametrize("limits", [{}, {"risk": "downside"}, {"target_volatility": 0.08}])
def test_the_needed_return_can_be_given_as_one_s_own_estimate(limits):
    returns, limits = sharpe.load_returns(start=1998), Constraints(**limits)
    said = reasons(sharpe.optimize(sharpe.build_scenarios(returns), limits))
    needs = {asset: numbers(r"\(#%, not", sentence) for asset, sentence in said.items()}
    assert sum(map(bool, needs.values())) >= 3
    for asset, (needed,) in ((asset, found) for asset, found in needs.items() if found):
        for step in (-1e-4, 1e-4):
            scenarios = sharpe.build_scenarios(returns, expected_returns={asset: needed + step})
            assert (sharpe.optimize(scenarios, limits).weights[asset] > 1e-8) == (step > 0)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"target_volatility": 0.05}, "Held to keep the worst-case volatility down to the target"),
        ({"min_cash": 0.1}, "Held at its minimum of 10%."),
        ({"min_cash": 0.1, "target_volatility": 0.12}, "Held at its minimum of 10%."),
        ({"target_volatility": 0.5, "max_weight": 0.1}, "no allowed purchase would add return"),
        ({"target_volatility": 0.14, "max_borrowing": 1, "borrowing_spread": 0}, "to raise the"),
        ({"target_volatility": 0.9, "max_borrowing": 1, "borrowing_spread": 0}, "still below"),
    ],
)
def test_cash_has_its_reason(limits, words):
    assert words in cash_reason(sharpe.optimize(scenario_set(0), Constraints(**limits)))
