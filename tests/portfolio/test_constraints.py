import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import sharpe
from sharpe import Constraints, Group, InfeasibleError, InputError, LinearLimit, TrackingLimit
from tests.portfolio import problems, reference

ASSETS = problems.names(8)
EQUAL = dict.fromkeys(ASSETS, 1 / 8)


def conflict(**limits):
    with pytest.raises(InfeasibleError) as caught:
        sharpe.optimize(problems.simple(0), Constraints(**limits))
    return caught.value


def test_a_cap_that_cannot_fill_the_portfolio():
    assert str(conflict(max_weight=0.1)).startswith("8 × 10% cannot reach 100%")
    assert str(conflict(min_weight=0.2)).startswith("8 × 20% exceeds 100%")
    assert str(conflict(max_weight=0.2, max_assets=4)).startswith("4 × 20% cannot reach 100%")


@pytest.mark.parametrize(
    ("limits", "names"),
    [
        (
            {
                "max_weight": 0.2,
                "groups": [Group("Tech", ASSETS[:2], min=0.5), Group("Oil", ASSETS[2:4], max=0.3)],
            },
            ("max_weight 20%", "group Tech at least 50%"),
        ),
        (
            {"current": {"A0": 0.6, "A1": 0.4}, "max_weight": 0.3, "max_turnover": 0.2},
            ("max_weight 30%", "max_turnover 20%"),
        ),
        (
            {"current": {"A0": 0.6, "A1": 0.4}, "max_weight": 0.5, "locked": ["A0", "A1"]},
            ("max_weight 50%", "A0 locked at 60%"),
        ),
        ({"bounds": {"A3": (0.4, 0.2)}}, ("A3 at least 40%", "A3 at most 20%")),
        ({"max_leverage": 0.5}, ("max_leverage 0.5",)),
        ({"linear": [LinearLimit("beta", {"A0": 1.2}, min=1.5)]}, ("beta at least 1.5",)),
        (
            {"tracking": TrackingLimit(EQUAL, 0.01), "bounds": {"A0": (0.5, None)}},
            ("A0 at least 50%", "tracking error at most 1%"),
        ),
        ({"min_weight": 0.01, "max_assets": 3}, ("max_assets 3",)),
        (
            {"max_assets": 2, "groups": [Group(a, [a], min=0.1) for a in ASSETS[:3]]},
            ("max_assets 2",),
        ),
        ({"min_position": 0.4, "max_weight": 0.45}, ("min_position 40%",)),
    ],
)
def test_conflicts_are_named(limits, names):
    error = conflict(**limits)
    assert error.conflict == names
    assert all(name in str(error) for name in names)


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5])
def test_the_conflict_is_a_smallest_one(seed):
    rng, scenarios = np.random.default_rng(seed), problems.simple(0)
    groups = [
        Group(f"G{number}", rng.choice(ASSETS, 2, replace=False), min=rng.uniform(0.4, 0.7))
        for number in range(6)
    ]

    def clash(some):
        return reference.best_return(scenarios, Constraints(groups=some)) is None

    message = str(conflict(groups=groups))
    named = [group for group in groups if f"group {group.name} " in message]
    assert clash(named)
    assert not any(clash(fewer) for fewer in combinations(groups, len(named) - 1))


def test_bounds_of_one_asset_replace_the_general_ones():
    limits = Constraints(min_weight=0.02, max_weight=0.2, bounds={"A2": (0.5, 0.6)})
    weights = sharpe.optimize(problems.simple(0), limits).weights
    assert weights["A2"] >= 0.5
    assert weights.drop("A2").between(0.02, 0.2).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Constraints(max_weight="10%"), "max_weight must be a finite number"),
        (lambda: Constraints(max_weight=np.nan), "max_weight must be a finite number"),
        (lambda: Constraints(max_weight={"A0": None}), "A0 in max_weight"),
        (lambda: Constraints(bounds={"A0": 0.2}), r"\(min, max\)"),
        (lambda: Constraints(max_turnover=0.2), "max_turnover needs the weights held now"),
        (lambda: Constraints(current={}, max_turnover=-1), "must not be negative"),
        (lambda: Constraints(current={}, trading_cost=10), "10 bp is 0.001"),
        (lambda: Constraints(current={}, locked="A0"), "list of asset names"),
        (lambda: Constraints(current=[0.5, 0.5]), "by asset name"),
        (lambda: Constraints(max_assets=2.5), "whole number"),
        (lambda: Constraints(holding_years=0), "above 0"),
        (lambda: Constraints(groups={"Tech": ["A0"]}), "sharpe.Group"),
        (lambda: Constraints(tracking=0.03), "TrackingLimit"),
        (lambda: Group("Tech", ["A0"]), "a min, a max or both"),
        (lambda: TrackingLimit({"A0": 60, "A1": 40}, 0.03), "sum to 100"),
        (lambda: TrackingLimit({"A0": 1}, 0), "above 0"),
        (lambda: Constraints(bounds={"A00": (0, 1)}), "A00, which the data lacks. Did you mean"),
        (lambda: Constraints(groups=[Group("Tech", ["XOM"], max=1)]), "Group 'Tech' names XOM"),
        (lambda: Constraints(current={"XOM": 1}), "current names XOM"),
    ],
)
def test_bad_constraints_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        sharpe.optimize(problems.simple(0), make())


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (Constraints(max_weight=10), "max_weight 1000% can never bind"),
        (Constraints(current=EQUAL, max_turnover=25), "max_turnover 2500% can never bind"),
        (Constraints(current={"A0": 60, "A1": 40}), "sum to 100"),
        (Constraints(max_leverage=1.6), "allows short positions"),
    ],
)
def test_likely_slips_get_a_warning(limits, message):
    (warning,) = sharpe.optimize(problems.simple(0), limits).warnings
    assert message in warning


def test_constraints_copy_their_input():
    current = pd.Series(EQUAL)
    limits = Constraints(current=current)
    current.iloc[0] = 9.0
    assert limits.current == EQUAL


@pytest.mark.parametrize("seed", range(10))
def test_constraints_survive_json(seed):
    limits = problems.mixed(seed)[1]
    assert Constraints.from_dict(json.loads(json.dumps(limits.to_dict()))) == limits
