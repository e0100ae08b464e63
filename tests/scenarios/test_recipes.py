import numpy as np
import pandas as pd
import pytest

from sharpe.data import MarketData
from sharpe.scenarios import ScenarioSettings, Window, build_scenarios, scenarios_from_window
from sharpe.scenarios.estimation.recipes import select, split
from tests.scenarios.panels import (
    assert_close,
    assert_same_set,
    covariance_of,
    mean_of,
    panel,
    second_moment,
    shrunk,
)

PLAIN = ScenarioSettings(
    anchor_blocks=False, equal_sharpe_pull=0, covariance_estimator="ledoit-wolf"
)


def test_leave_one_out_matches_a_plain_loop():
    returns = panel()
    rates = pd.Series(np.linspace(0, 0.004, 120), returns.index)
    scenarios = build_scenarios(returns, PLAIN, risk_free=rates)
    assert (len(scenarios.means), len(scenarios.risk)) == (6, 5)
    whole = second_moment(returns, slice(None))
    for block in np.split(np.arange(120), 5):
        days = returns.index[block]
        name = f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
        place = scenarios.mean_labels.index(f"without {name}")
        assert_close(scenarios.means[place], 12 * returns.drop(days).mean())
        assert_close(scenarios.risk_free[place], 12 * rates.drop(days).mean())
        blend = (whole + second_moment(returns, block)) / 2
        assert_close(covariance_of(scenarios, name), shrunk(blend, returns))


def test_the_pull_moves_each_sharpe_ratio_towards_the_scenario_average():
    returns = panel()
    plain = build_scenarios(returns, PLAIN, risk_free=0.02)
    pulled = build_scenarios(returns, PLAIN, risk_free=0.02, equal_sharpe_pull=0.75)
    volatilities = np.sqrt(plain.nominal.covariances[0].diagonal())
    before, after = ((s.means[1:] - 0.02) / volatilities for s in (plain, pulled))
    assert_close(after - before, 0.75 * (before.mean(axis=1, keepdims=True) - before))
    assert_close(mean_of(pulled, "nominal"), 12 * returns.mean())
    assert pulled.mean_labels[1] == f"{plain.mean_labels[1]} (shrunk)"


def test_a_full_pull_to_a_given_sharpe_ratio_leaves_only_volatility():
    scenarios = build_scenarios(panel(), risk_free=0.02, equal_sharpe_pull=1, equal_sharpe=0.4)
    volatilities = np.sqrt(scenarios.nominal.covariances[0].diagonal())
    assert_close(scenarios.means[1:], [0.02 + 0.4 * volatilities] * 5)


def test_shrinkage_that_takes_the_only_edge_away_is_reported():
    returns = panel()
    returns = returns - returns.mean() + [0.01, -0.02, -0.02, -0.02, -0.02, -0.02]
    assert "Use haircut=0" in build_scenarios(returns).warnings[0]
    assert "Use equal_sharpe_pull=0" in build_scenarios(returns, equal_sharpe_pull=0.8).warnings[0]
    assert not build_scenarios(returns, haircut=0).warnings
    assert not build_scenarios(returns, equal_sharpe_pull=0).warnings
    assert not build_scenarios(returns, robustness=0.1).warnings
    assert not build_scenarios(returns - 0.02).warnings


def test_blocks_and_rolling_windows_use_their_own_rows():
    returns = panel().reset_index(drop=True)
    scenarios = build_scenarios(
        returns,
        PLAIN,
        periods_per_year=12,
        recipes="blocks,rolling",
        blocks=3,
        rolling_windows=3,
        covariance_blend=1,
    )
    for label, rows in {
        "rows 41 to 80": slice(40, 80),
        "rolling rows 1 to 60": slice(0, 60),
        "rolling rows 31 to 90": slice(30, 90),
        "rolling rows 61 to 120": slice(60, 120),
    }.items():
        assert_close(mean_of(scenarios, label), 12 * returns[rows].mean())
        assert_close(covariance_of(scenarios, label), shrunk(second_moment(returns, rows), returns))


@pytest.mark.parametrize(
    ("rows", "label", "left_out"),
    [
        (60, "2012", lambda days: days.year == 2012),
        (60, "2010 and 2015", lambda days: days.year % 5 == 0),
        (300, "2011, 2016, ..., 2031", lambda days: days.year % 5 == 1),
        (36, "2011-H2", lambda days: (days.year == 2011) & (days.month > 6)),
        (18, "2010-Q2 and 2011-Q3", lambda days: (days < "2010-07") | (days > "2011-07")),
        (6, "2010-06", lambda days: days.month == 6),
    ],
)
def test_anchored_blocks_take_calendar_units_in_turn(rows, label, left_out):
    returns = panel(rows, start="2010-04-30")
    scenarios = build_scenarios(returns, equal_sharpe_pull=0)
    expected = 12 * returns[~left_out(returns.index)].mean()
    assert_close(mean_of(scenarios, f"without {label}"), expected)


def test_a_few_days_are_split_evenly_whatever_the_calendar():
    returns = panel(40).set_axis(pd.bdate_range("2020-01-06", periods=40))
    assert_same_set(
        build_scenarios(returns, PLAIN, anchor_blocks=True), build_scenarios(returns, PLAIN)
    )


@pytest.mark.parametrize("dated", [True, False])
def test_a_row_keeps_its_anchored_block_as_the_window_moves_or_grows(dated):
    returns = panel() if dated else panel().reset_index(drop=True)
    whole = Window.of(MarketData.from_returns(returns, periods_per_year=12))

    def together(first, last):
        blocks = np.array(list(split(whole.cut(first, last), 5, anchored=True).values()))
        shared = blocks[:, 20 - first : 60 - first]
        return shared.T @ shared

    for first, last in ((8, 67), (20, 79), (0, 71), (0, 119)):
        assert (together(first, last) == together(0, 59)).all()


@pytest.mark.parametrize("dated", [True, False])
def test_a_slice_of_the_returns_gives_the_set_of_that_window(dated):
    returns = panel() if dated else panel().reset_index(drop=True)
    whole = Window.of(MarketData.from_returns(returns, periods_per_year=12))
    assert_same_set(
        build_scenarios(returns[17:77], periods_per_year=12, anchor_blocks=True),
        scenarios_from_window(whole.cut(17, 76), ScenarioSettings(anchor_blocks=True)),
    )


def test_the_bootstrap_is_seeded_and_has_the_spread_of_the_mean():
    returns = panel()
    first, again, other = (
        build_scenarios(
            returns, PLAIN, recipes="bootstrap", bootstrap_samples=500, bootstrap_block=1, seed=seed
        ).means
        for seed in (1, 1, 2)
    )
    assert (first == again).all()
    assert (first != other).any()
    errors = 12 * returns.std() / np.sqrt(120)
    np.testing.assert_allclose(first.std(axis=0), errors, rtol=0.12)
    assert (abs(first.mean(axis=0) - 12 * returns.mean()) < 0.2 * errors).all()


def test_bootstrap_draws_are_runs_of_rows():
    window = Window.of(MarketData.from_returns(panel()))
    settings = ScenarioSettings(recipes="bootstrap", bootstrap_block="5y")
    for counts in select(window, window.returns, settings).means.values():
        assert counts.sum() == 120
        assert (counts != np.roll(counts, 1)).sum() <= 4


def test_regimes_split_the_rows_by_recent_market_variance():
    returns = panel()
    returns.iloc[50:80] *= 4
    scenarios = build_scenarios(
        returns, PLAIN, recipes="regimes", regime_means=True, covariance_blend=1
    )
    market = (returns - returns.mean()).mean(axis=1)
    ranks = (market**2).rolling(3, min_periods=1).mean().rank()
    stressed = (ranks > 90).to_numpy()
    assert stressed[50:82].sum() >= 25
    for label, rows in {"stressed regime": stressed, "calm regime": ~stressed}.items():
        assert_close(mean_of(scenarios, label), 12 * returns[rows].mean())
        assert_close(covariance_of(scenarios, label), shrunk(second_moment(returns, rows), returns))
    assert build_scenarios(returns, recipes="regimes").mean_labels == ("nominal",)


def test_recipes_reweigh_within_the_estimator():
    returns = panel()
    scenarios = build_scenarios(returns, PLAIN, mean_estimator="exponential")
    assert_close(scenarios.means[-1], 12 * returns[:96].ewm(halflife=36).mean().iloc[-1])
