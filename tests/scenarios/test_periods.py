import numpy as np
import pytest

from sharpe.data import MarketData
from sharpe.errors import InputError
from sharpe.scenarios import ScenarioSettings, Window, build_scenarios, scenarios_from_window
from tests.scenarios.panels import (
    EVERYTHING,
    assert_close,
    assert_same_set,
    covariance_of,
    mean_of,
    panel,
)

SLUMP = ScenarioSettings(
    periods=EVERYTHING["periods"], covariance_estimator="sample", equal_sharpe_pull=0
)


def at(returns, first, last, settings=SLUMP):
    whole = Window.of(MarketData.from_returns(returns))
    return scenarios_from_window(whole.cut(first, last), settings)


def test_a_period_before_the_window_gives_its_own_mean_and_covariance():
    returns = panel()
    scenarios = at(returns, 60, 119)
    inside = returns["2011-01-01":"2012-06-30"]
    assert_close(mean_of(scenarios, "slump"), 12 * inside.mean())
    assert_close(covariance_of(scenarios, "slump"), 12 * inside.cov())
    assert_close(scenarios.nominal.covariances[0], 12 * returns[60:].cov())


def test_a_period_is_used_only_once_it_has_ended():
    during, after = at(panel(), 0, 28), at(panel(), 0, 29)
    assert "slump" not in during.mean_labels + during.covariance_labels
    assert "Period 'slump' was skipped: it had not ended" in during.warnings[0]
    assert "slump" in after.covariance_labels


@pytest.mark.parametrize("last", [24, 29, 70])
def test_later_rows_change_nothing(last):
    returns, changed = panel(), panel()
    changed.iloc[last + 1 :] = panel(seed=1).iloc[last + 1 :]
    changed.iloc[last + 1 :, 2] = np.nan
    settings = ScenarioSettings(**EVERYTHING)
    assert_same_set(at(changed, 5, last, settings), at(returns, 5, last, settings))


def test_an_asset_listed_after_the_period_is_inferred_and_named():
    returns = panel(assets=3).assign(geared=lambda frame: 2 * frame.A0)
    late = returns.copy()
    late.iloc[:50, 3] = np.nan
    scenarios = at(late, 60, 119)
    inside = returns["2011-01-01":"2012-06-30"]
    assert_close(covariance_of(scenarios, "slump"), 12 * inside.cov())
    assert_close(mean_of(scenarios, "slump"), 12 * inside.mean())
    assert "before the returns of geared start" in scenarios.warnings[0]


def test_an_inferred_asset_keeps_the_risk_that_others_do_not_explain():
    returns = panel(assets=2)
    returns.iloc[:50, 1] = np.nan
    recent = returns[60:].cov().to_numpy()
    slope = recent[0, 1] / recent[0, 0]
    residual = (recent[1, 1] - slope * recent[0, 1]) * 59 / 60
    expected = slope**2 * returns.A0["2011-01-01":"2012-06-30"].var() + residual
    assert covariance_of(at(returns, 60, 119), "slump")[1, 1] == pytest.approx(12 * expected)


def test_a_period_outside_or_across_the_start_of_the_data_is_reported():
    assert "skipped" in build_scenarios(panel(start="2015-01-31"), SLUMP).warnings[0]
    assert "cut short" in build_scenarios(panel(start="2011-09-30"), SLUMP).warnings[0]
    assert not build_scenarios(panel(start="2011-01-31"), SLUMP).warnings


def test_periods_need_dates():
    with pytest.raises(InputError, match="'slump' needs dated returns"):
        build_scenarios(panel().reset_index(drop=True), SLUMP, periods_per_year=12)
