from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sharpe.portfolio import certify
from sharpe.strategy import Strategy
from tests.cli.running import run
from tests.rebalance.desk import DAY


def assert_stops(desk, code, words, *more, day=DAY):
    stopped = desk.run("--json", "--force", *more, day=day)
    assert stopped.code == code, stopped.err
    assert words in stopped.err
    assert "orders" not in stopped.json
    assert not desk.runs()
    assert not desk.order_files()
    assert f"exit code {code}" in (desk.state / "rebalance.log").read_text()


def test_stale_prices(desk):
    desk.quote(desk.prices.loc[:DAY])
    assert_stops(desk, 5, "from 2023-03-01, 6 days before 2023-03-07", day="2023-03-07")
    assert_stops(desk, 5, "the limit is 0", "--max-price-age", 0, day="2023-03-02")
    assert desk.run(day="2023-03-06").code == 0


def test_old_prices_are_stale_today(desk):
    assert run("rebalance", "--config", desk.config).code == 5


def test_monthly_prices_may_be_a_month_old(desk):
    desk.quote(desk.prices.resample("ME").last())
    assert_stops(desk, 5, "stale", "--window", "all", day="2024-03-15")
    assert desk.run("--window", "all", day="2024-02-27").code == 0


def test_a_held_asset_whose_prices_stop(desk):
    desk.prices.loc["2023-02-01":, "BBB"] = np.nan
    desk.quote(desk.prices)
    assert_stops(desk, 5, "BBB has no price after 2023-01-31")
    assert desk.call(changes={"data.exclude": ["BBB"]}).run.plan.outside == {"BBB": 100}


def test_a_held_asset_whose_price_is_frozen(desk):
    desk.prices.loc["2023-02-01":, "BBB"] = desk.prices.loc["2023-02-01", "BBB"]
    desk.quote(desk.prices)
    assert_stops(desk, 5, "BBB has not moved")


def test_an_asset_to_buy_needs_a_price_too(desk):
    desk.prices.loc["2023-02-23":, "CCC"] = np.nan
    desk.quote(desk.prices)
    assert_stops(desk, 5, "to be bought has no current price. CCC", "--min-weight", 0.1)


def test_a_holiday_on_one_exchange_uses_its_last_close(desk):
    desk.prices.loc[DAY, "AAA"] = np.nan
    desk.quote(desk.prices)
    plan = desk.call().run.plan
    assert plan.positions[0].price == desk.prices.loc["2023-02-28", "AAA"]
    assert "Priced at an earlier close than 2023-03-01: AAA (2023-02-28)." in plan.warnings


@pytest.mark.parametrize(
    ("day", "factor"), [(DAY, 0.5), ("2022-12-01", 0.05), ("2023-02-15", 100), (DAY, 1.6)]
)
def test_a_jump_stops_the_run_until_it_is_accepted(desk, day, factor):
    desk.prices.loc[day:, "CCC"] *= factor
    desk.quote(desk.prices.round(2))
    assert_stops(desk, 5, f'"CCC" = [{day}]')
    assert desk.run("--set", f"rebalance.accept_jumps.CCC=[{day}]").code == 0


def test_a_jump_before_the_window_is_only_a_warning(desk):
    desk.prices.loc["2022-07-01":, "CCC"] /= 2
    desk.quote(desk.prices.round(2))
    assert any("CCC" in text and "2022-07-01" in text for text in desk.call().warnings)


def test_an_uncertified_solution(desk, monkeypatch):
    decide = Strategy.decide

    def carelessly(self, market, **options):
        decision = decide(self, market, **options)
        result, equal = decision.result, pd.Series(0.25, decision.weights.index)
        certificate = certify(result.scenarios, equal, result.constraints)
        return replace(decision, weights=equal, result=replace(result, certificate=certificate))

    monkeypatch.setattr(Strategy, "decide", carelessly)
    assert_stops(desk, 4, "not certified")


def test_turnover_above_the_safety_limit(desk):
    orders = desk.call(dry_run=True).orders
    value = 40_000 + desk.prices.loc[DAY, ["AAA", "BBB"]] @ [900, 100]
    turnover = sum(order.shares * order.price for order in orders) / value
    assert_stops(desk, 3, f"{turnover:.1%} of the account", "--turnover-limit", turnover - 1e-6)
    assert desk.run("--turnover-limit", turnover + 1e-6).code == 0


def test_returns_cannot_price_orders(desk):
    desk.quote(desk.prices.pct_change().dropna())
    assert_stops(desk, 2, "Orders need prices")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (("--as-of", "1/2/23"), "Write it as"),
        (("--withdraw", "-5"), "0 or more"),
        (("--deposit", "nan"), "0 or more"),
        (("--lot", "0"), "--lot"),
        (("--turnover-limit", "50"), "--turnover-limit"),
    ],
)
def test_bad_flags(desk, more, words):
    refused = desk.run(*more)
    assert (refused.code, words in refused.err) == (2, True)


def test_there_is_no_default_data_and_no_default_account(desk):
    assert "never uses the sample" in run("rebalance", "--holdings", desk.holdings).err
    assert "needs the holdings" in run("rebalance", desk.folder / "prices.csv").err


@pytest.mark.parametrize("symbol", ["BBB", "bbb", "B2"])
def test_a_held_asset_whose_column_is_empty(desk, symbol):
    desk.quote(desk.prices.assign(BBB=np.nan))
    desk.hold(AAA=900, CASH=40_000, **{symbol: 100})
    more = ("--set", "rebalance.symbols.BBB=B2") if symbol == "B2" else ()
    assert_stops(desk, 5, "held has no current price. BBB has no price", *more)
    assert desk.run("--json", "--exclude", "BBB", *more).json["outside"] == {symbol: 100}


def test_an_empty_column_that_is_not_held_is_only_a_warning(desk):
    desk.quote(desk.prices.assign(DDD=np.nan))
    assert any("DDD has no return" in text for text in desk.call().warnings)


@pytest.mark.parametrize(("day", "factor"), [(DAY, 0.75), ("2023-02-06", 0.6)])
def test_a_smaller_or_older_jump_is_a_warning_until_it_is_accepted(desk, day, factor):
    assert not desk.call(dry_run=True).warnings
    desk.prices.loc[day:, "CCC"] *= factor
    desk.quote(desk.prices.round(2))
    assert any("CCC moves" in text and day in text for text in desk.call(dry_run=True).warnings)
    accepted = desk.call(changes={"rebalance.accept_jumps": {"CCC": [day]}})
    assert not any("CCC moves" in text for text in accepted.warnings)
