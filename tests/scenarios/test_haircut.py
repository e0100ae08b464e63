"""The default invents no return, keeps each volatility, and is not fooled by a useless fund."""

import numpy as np
import pandas as pd
import pytest

import sharpe
from sharpe import Constraints, InputError, optimize
from sharpe.scenarios import build_scenarios
from tests.scenarios.funds import RATE, added, all_kinds, funds
from tests.scenarios.panels import assert_close, panel

LIMITS = pytest.mark.parametrize(
    "limits", [None, Constraints(max_leverage=1.6)], ids=["long-only", "long-short"]
)
DATA = pytest.mark.parametrize("daily", [False, True], ids=["monthly", "daily"])


def test_the_default_follows_its_recipe():
    returns = panel(60)
    scenarios = build_scenarios(returns, risk_free=RATE)
    past, volatilities = 12 * returns.mean() - RATE, returns.std() * 12**0.5
    ratios = past / volatilities
    shrunk = volatilities * (ratios + 0.8 * (ratios.median() - ratios))
    assert_close(scenarios.mean_box, abs(past - shrunk) / 2)
    for place, year in enumerate(range(2010, 2015)):
        without = 12 * returns[returns.index.year != year].mean() - RATE
        assert_close(scenarios.means[place], RATE + (past + shrunk) / 2 + 0.2 * (without - past))
        assert scenarios.mean_labels[place] == f"returns without {year}"
        assert scenarios.covariance_labels[place] == f"risk as in {year}"
    table = scenarios.asset_returns - RATE
    assert_close(table[["historical", "estimate"]].T, [past, past])
    assert_close(table["long"], np.minimum(past, shrunk))
    assert_close(table["short"], np.maximum(past, shrunk))


@pytest.mark.seeds(4, 100)
@DATA
def test_no_position_gains_by_shrinkage_and_each_asset_keeps_its_volatility(seed, daily):
    random = np.random.default_rng(seed)
    # Cutting rows off makes the blocks unequal.
    returns = all_kinds(seed, daily)
    per_year = len(returns) // 5
    returns = returns.iloc[random.integers(2 * per_year) :]
    rates = pd.Series(np.linspace(0, 0.05, len(returns)) / per_year, returns.index)
    scenarios = build_scenarios(
        returns,
        risk_free=rates,
        not_cash=["BILL"],
        robustness=random.choice([1, 0.4]),
        recipes=["leave-one-out", "blocks", "rolling", "bootstrap"][seed % 4],
    )
    past = per_year * returns.sub(rates, axis=0).mean().to_numpy()
    average = (scenarios.means - scenarios.risk_free[:, None]).mean(axis=0)
    assert (average - scenarios.mean_box <= past + 1e-12).all()
    assert (average + scenarios.mean_box >= past - 1e-12).all()
    assert_close(scenarios.nominal.covariances[0].diagonal(), per_year * returns.var())


@pytest.mark.seeds(2, 50)
@DATA
@LIMITS
def test_the_worst_case_is_never_better_than_history(seed, daily, limits):
    returns = all_kinds(seed, daily)
    result = optimize(build_scenarios(returns, risk_free=RATE), limits)
    weights = result.weights
    earned = len(returns) / 5 * (returns[weights.index] @ weights).mean() - RATE
    assert result.certificate.certified
    assert result.worst_case.excess_return <= earned + 1e-12
    assert min(weights["INVERSE"], weights[["STOCK", "TWIN", "TRIPLE"]].max()) < 0.05


@pytest.mark.seeds(3, 25)
@DATA
@LIMITS
@pytest.mark.parametrize(("kind", "most"), [("INVERSE", 0.05), ("BILL", 1e-7)])
def test_a_useless_fund_hardly_moves_the_other_weights(seed, daily, limits, kind, most):
    returns = funds(seed, daily)
    before, after = (
        optimize(build_scenarios(each, risk_free=RATE), limits).weights
        for each in (returns, added(returns, kind, seed))
    )
    assert after.sub(before, fill_value=0).abs().max() < most


@pytest.mark.parametrize("kind", ["INVERSE", "TWIN", "TRIPLE", "BILL"])
def test_copies_and_bills_leave_the_median_alone(kind):
    returns = funds(0, daily=True)
    before = build_scenarios(returns, risk_free=RATE).asset_returns
    more = added(returns, kind)
    after = build_scenarios(more, risk_free=RATE, not_cash=list(more)).asset_returns
    assert_close(after.loc[before.index], before)


def test_the_trend_blends_in_the_last_year_without_its_last_month():
    returns = panel()
    rates = pd.Series(np.linspace(0, 0.004, 120), returns.index)
    excess = 12 * returns.sub(rates, axis=0)
    expected = 0.7 * excess.mean() + 0.3 * excess.iloc[-12:-1].mean() + 12 * rates.mean()
    table = build_scenarios(returns, risk_free=rates, trend="30%").asset_returns
    assert_close(table["estimate"], expected)
    assert_close(table["historical"], 12 * returns.mean())
    assert (table["long"] <= expected + 1e-12).all()


@pytest.mark.parametrize("keys", [{"equal_sharpe_pull": 0.8}, {"equal_sharpe": 0.3}])
def test_a_pull_takes_the_place_of_the_haircut_and_says_what_it_invents(keys):
    scenarios = build_scenarios(added(funds(0), "INVERSE"), risk_free=RATE, **keys)
    assert scenarios.mean_box is None
    assert scenarios.mean_labels[:2] == ("nominal", "without 2019 (shrunk)")
    [notice] = scenarios.notices
    assert (notice.code, notice.assets[0]) == ("invented-return", "INVERSE")
    assert notice.setting == f"scenarios.{next(iter(keys))}"
    with pytest.raises(InputError, match="`haircut` cannot be combined"):
        build_scenarios(panel(), haircut=0.5, **keys)


@pytest.mark.parametrize("recipe", ["leave-one-out", "blocks", "rolling", "bootstrap"])
def test_without_a_haircut_the_return_used_is_the_historical_one(recipe):
    table = build_scenarios(funds(0), recipes=[recipe], haircut=0).asset_returns
    np.testing.assert_allclose(table["long"], table["historical"], atol=1e-12)


def test_a_shrunk_mean_says_where_it_invents_return():
    returns = funds(0).assign(FALLING=lambda frame: -frame.iloc[:, 0] - 0.01)
    scenarios = build_scenarios(returns, mean_estimator="shrunk", mean_shrinkage=0.5)
    [notice] = [notice for notice in scenarios.notices if notice.code == "invented-return"]
    assert "FALLING" in notice.assets


def test_a_return_that_takes_no_haircut_is_the_historical_one_to_the_last_bit():
    table = build_scenarios(funds(0)).asset_returns
    assert (table["long"] <= table["historical"]).all()
    assert (table["short"] >= table["historical"]).all()


def test_only_the_robust_portfolio_is_told_of_the_haircut():
    market = sharpe.data.MarketData.from_returns(funds(0), 0.0)
    table = build_scenarios(funds(0)).asset_returns
    asset = (table["historical"] - table["long"]).idxmax()
    view = f"{asset}={table.loc[asset, ['historical', 'long']].mean():.6f}"
    strategy = sharpe.strategy.Strategy.from_settings(sharpe.Settings(scenarios={"views": [view]}))
    for kind in ("robust", "nominal", "min-risk"):
        codes = [notice.code for notice in strategy.decide(market, kind=kind).notices]
        assert ("view-within-haircut" in codes) == (kind == "robust")
