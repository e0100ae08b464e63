import numpy as np
import pytest

import sharpe
from sharpe import InputError, Settings
from sharpe.scenarios import build_scenarios
from tests.scenarios.funds import RATE, added, funds
from tests.scenarios.panels import assert_close, assert_same_set, panel

RETURNS = added(funds(0), "BILL")


@pytest.mark.parametrize("daily", [False, True])
@pytest.mark.parametrize(("volatility", "is_cash"), [(0.0025, True), (0.009, True), (0.012, False)])
def test_a_fund_under_one_percent_of_volatility_is_cash(daily, volatility, is_cash):
    returns = funds(0, daily)
    returns["FUND"] = (returns["GOLD"] - returns["GOLD"].mean()) * volatility / 0.15
    scenarios = build_scenarios(returns, risk_free=RATE)
    assert ("FUND" not in scenarios.assets) == is_cash
    assert [(n.code, n.assets) for n in scenarios.notices] == [("cash-like", ("FUND",))] * is_cash


def test_a_steady_fund_can_be_an_investment_after_all():
    [notice] = build_scenarios(RETURNS, risk_free=RATE).notices
    assert (notice.setting, notice.value) == ("scenarios.not_cash", ["BILL"])
    scenarios = build_scenarios(RETURNS, risk_free=RATE, not_cash=["bill"])
    assert scenarios.asset_returns.loc["BILL", "long"] == pytest.approx(RATE - 0.0014)
    assert not scenarios.warnings
    with pytest.raises(InputError, match="Did you mean 'BILL'"):
        build_scenarios(RETURNS, not_cash="BIL")


def test_steady_funds_alone_are_investments():
    steady = panel() / 40 + 0.003
    assert build_scenarios(steady - 0.002).assets == tuple(steady)


def test_the_rate_can_be_taken_from_the_fund_on_every_surface(tmp_path):
    RETURNS.to_csv(path := tmp_path / "returns.csv")
    settings = Settings().replace({"data.files": [path]})
    [notice] = sharpe.allocate(settings).notices
    assert "The risk-free rate is 0, while BILL earned 1.86% a year" in notice
    expected = build_scenarios(RETURNS, risk_free=RETURNS["BILL"])
    assert_close(expected.nominal.risk_free, RATE - 0.0014)

    mended = settings.replace({notice.setting: notice.value})
    stored = sharpe.strategy.parse_settings(sharpe.strategy.dump_settings(mended), folder=tmp_path)
    for each in (stored, settings.replace({"data.risk_free": "bill"})):
        assert_same_set(sharpe.allocate(each).result.scenarios, expected)
    for given in (notice.value, "BILL"):
        assert_same_set(build_scenarios(RETURNS, risk_free=given), expected)
    walk = sharpe.run_backtest(RETURNS, mended, window=36, strategies=["equal-weight"])
    assert_close(walk.risk_free, RETURNS["BILL"].loc[walk.risk_free.index])


def test_an_asset_that_is_no_rate_is_questioned():
    with pytest.raises(InputError, match=r"STOCK has a volatility of 1\d.*not risk-free"):
        build_scenarios(RETURNS, risk_free="asset:STOCK")
    with pytest.raises(InputError, match="Did you mean 'BILL'"):
        build_scenarios(RETURNS, risk_free="asset:BIL")
    assert "rate-asset-moves" in codes(build_scenarios(RETURNS, risk_free="asset:SHORT"))
    late = RETURNS.copy()
    late.iloc[:12, -1] = np.nan
    scenarios = build_scenarios(late, risk_free="asset:BILL")
    assert "rate-asset-short" in codes(scenarios)
    assert_close(scenarios.nominal.risk_free, late["BILL"].sum() / 5)


def codes(scenarios):
    return [notice.code for notice in scenarios.notices]


def test_losing_most_assets_is_one_grave_notice_that_comes_first():
    returns = panel(20, 7).assign(A6=0.0)
    returns.iloc[:15, 1:6] = np.nan
    first, *others = sharpe.optimize(build_scenarios(returns)).notices
    assert first.startswith("6 of your 7 assets were left out.")
    assert (first.severity, first.assets) == ("grave", tuple(returns)[1:])
    assert others
    assert not any(notice.assets for notice in others)
    mended = build_scenarios(returns, **{first.setting.removeprefix("scenarios."): first.value})
    assert len(mended.assets) == 6
    assert "most-left-out" not in codes(mended)


def test_a_locked_bill_fund_keeps_its_weight_and_a_rate_of_zero_is_still_questioned():
    limits = {"current": {"BILL": 0.3, "GOLD": 0.7}, "locked": ["bill"]}
    market = sharpe.data.MarketData.from_returns(RETURNS, 0.0)
    decision = sharpe.allocate(Settings(constraints=limits), market)
    assert decision.weights["BILL"] == pytest.approx(0.3)
    assert [(n.code, n.value) for n in decision.notices] == [("rate-is-zero", "asset:BILL")]
