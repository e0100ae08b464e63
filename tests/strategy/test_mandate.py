import numpy as np
import pandas as pd
import pytest

import sharpe
from sharpe import InputError
from sharpe.strategy import Settings, Strategy
from tests.strategy.markets import ASSETS, market, returns, said, strategy

SECTORS = {"g.csv": "symbol,sector\nA,X\nB,X\nC,Y\nD,Y\nE,Z\nF,Z\nELSEWHERE,W"}


def test_general_group_limits_yield_to_a_group_s_own():
    plan = strategy(
        SECTORS, group_table="g.csv", group_min=0.1, group_max=0.2, groups={"Y": {"max": 0.6}}
    )
    sums = plan.decide(market()).weights.to_numpy().reshape(3, 2).sum(axis=1)
    np.testing.assert_allclose(sums, [0.2, 0.6, 0.2], atol=1e-8)


def test_assets_outside_the_group_table_are_named():
    plan = strategy({"g.csv": "A,X\nB,X\nC,Y\nD,Y"}, group_table="g.csv", group_max=0.3)
    assert said(plan.decide(market()), "does not list E, F")


def test_one_side_of_a_bound_keeps_the_general_other_side():
    frame = returns()
    frame["A"] += 0.05
    weights = strategy(max_weight=0.2, bounds={"A": {"min": 0.01}}).decide(market(frame)).weights
    assert weights["A"] == pytest.approx(0.2, abs=1e-9)


def test_linear_limits_from_a_file_with_a_default_and_from_a_table():
    linear = {
        "beta": {"coefficients": "b.csv", "default": 2, "max": 1.1},
        "spread": {"coefficients": {"A": 1, "B": -1}, "min": 0.25, "max": 0.25},
    }
    plan = strategy({"b.csv": "symbol,beta\nA,0.5\nB,1\nC,1.5\nELSEWHERE,9"}, linear=linear)
    weights = plan.decide(market()).weights
    assert weights @ [0.5, 1, 1.5, 2, 2, 2] == pytest.approx(1.1, abs=1e-8)
    assert weights["A"] - weights["B"] == pytest.approx(0.25, abs=1e-8)


@pytest.mark.parametrize(
    ("benchmark", "expected"),
    [("equal-weight", [0.2] * 5), ({"A": 0.3, "B": 0.2, "F": 0.5}, [0.6, 0.4, 0, 0, 0])],
)
def test_tracking_error_is_against_what_can_be_held_of_the_benchmark(benchmark, expected):
    frame = returns()
    frame.iloc[100:, 5] = np.nan
    decision = strategy(tracking={"benchmark": benchmark, "max": "0.2%"}).decide(market(frame))
    active = decision.result.weights.to_numpy() - expected
    covariance = decision.result.scenarios.nominal.covariances[0]
    assert np.sqrt(active @ covariance @ active) == pytest.approx(0.002, abs=1e-7)
    assert said(decision, "without F") == (benchmark != "equal-weight")


def test_costs_per_asset_fall_back_on_the_general_cost():
    settings = Settings().replace({"costs.bps": 10, "costs.per_asset": "c.csv"})
    plan = Strategy.from_settings(settings, {"c.csv": b"symbol,bps\nB,250"})
    assert plan.cost_rates(["A", "B"]).tolist() == [0.001, 0.025]
    decision = plan.decide(market(), current={"A": 1.0})
    costs = {**dict.fromkeys(ASSETS, 0.001), "B": 0.025}
    limits = sharpe.Constraints(current={"A": 1.0}, trading_cost=costs, holding_years=0.25)
    direct = sharpe.optimize(sharpe.build_scenarios(returns()), limits)
    pd.testing.assert_series_equal(decision.weights, direct.weights, atol=1e-7)
    assert said(decision, "`costs.bps` (10) applies")


@pytest.mark.parametrize("costs", [{"bps": 0.001}, {"per_asset": {"A": 0.0005, "B": 0.002}}])
def test_costs_that_look_like_fractions_are_queried(costs):
    plan = Strategy.from_settings(Settings().replace({"costs": costs}))
    assert said(plan.decide(market()), "is in basis points")


def test_a_cash_row_is_cash():
    decision = strategy({"w.csv": "A,0.9\nCash,0.1"}, current="w.csv").decide(market())
    assert decision.current == {"A": 0.9}
    assert not said(decision, "sum to")
    assert said(strategy(current={"A": 0.9}).decide(market()), "sum to 90.00%")


def test_a_cash_row_is_not_sold_because_the_data_has_a_cash_column():
    plan = strategy(current={"A": 0.9, "CASH": 0.1}, max_turnover=0.1)
    weights = plan.decide(market(returns().assign(CASH=0.001))).weights
    assert weights["A"] >= 0.9 - 1e-9
    assert weights["CASH"] == 0


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"bounds": {"AA": {"max": 0.1}}}, "Did you mean 'A'"),
        ({"locked": ["G"]}, "constraints.locked` names G"),
        ({"groups": {"X": {"assets": ["A", "G"], "max": 0.1}}}, "Group 'X' names G"),
        ({"group_table": "g.csv", "groups": {"x": {"max": 0.1}}}, "Did you mean 'X'"),
        ({"group_table": "g.csv", "groups": {"X": {"assets": ["A"]}}}, "Rename it"),
        ({"group_table": "g.csv", "groups": {"W": {"min": 0.1}}}, "None of group 'W'"),
        ({"group_table": "other.csv"}, "Use the data's names"),
        ({"linear": {"beta": {"coefficients": "b.csv", "max": 1}}}, "no beta for B, C"),
        ({"linear": {"beta": {"coefficients": {"G": 1}, "max": 1}}}, "names G"),
        ({"tracking": {"benchmark": {"A": 0.5}, "max": 0.1}}, "must sum to 1"),
        ({"tracking": {"benchmark": {"G": 1}, "max": 0.1}}, "benchmark names G"),
        ({"current": {"A": 30, "B": 20}}, "sum to 50"),
        ({"current": {"A": 0.3, "CASH": 0.2}}, "sum to 0.5"),
        ({"current": {"G": 1}}, "which the data lacks"),
    ],
)
def test_limits_that_do_not_fit_the_data_are_refused(limits, message):
    files = {**SECTORS, "b.csv": "A,1", "other.csv": "A US,X"}
    with pytest.raises(InputError, match=message):
        strategy(files, **limits).decide(market())


def test_an_excluded_asset_may_still_be_named_and_is_sold():
    settings = strategy(current={"A": 0.5, "F": 0.5}, bounds={"F": {"max": 0.1}}).settings
    plan = Strategy.from_settings(settings.replace({"data.exclude": ["F"]}))
    assert said(plan.decide(market(returns().drop(columns="F"))), "Sells F (50.00%)")
