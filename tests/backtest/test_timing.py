import numpy as np
import pandas as pd
import pytest

from sharpe import InputError
from sharpe.backtest import run_backtest
from sharpe.strategy.schedule import DueDates
from sharpe.strategy.settings.schedule import ScheduleSettings
from tests.backtest.markets import fixed, settings, simulated

EVEN = np.full(4, 0.25)


@pytest.mark.parametrize(
    ("word", "period"), [("weekly", "W"), ("monthly", "M"), ("quarterly", "Q"), ("annual", "Y")]
)
def test_a_calendar_decides_on_the_first_row_of_each_period(word, period):
    returns = simulated(600, freq="B").drop(pd.to_datetime(["2011-01-03", "2010-04-01"]))
    periods = returns.index.to_period(period)
    opens = [row for row in range(30, len(returns)) if periods[row] != periods[row - 1]]
    record = fixed(returns, EVEN, window=30, rebalance=word).rebalances
    assert record["date"].tolist() == returns.index[[29, *opens]].tolist()
    assert record["trigger"].tolist() == ["first"] + ["calendar"] * len(opens)


@pytest.mark.parametrize("rebalance", ["weekly", "monthly", 9, "never"])
def test_a_live_run_is_due_on_the_days_that_a_backtest_decides(rebalance):
    returns, schedule = simulated(120, freq="B"), ScheduleSettings(rebalance=rebalance)
    days = []
    for row in range(29, len(returns)):
        if DueDates(schedule, returns.index[: row + 1], 252).trigger(
            row, days[-1] if days else None
        ):
            days.append(returns.index[row])
    assert fixed(returns, EVEN, window=30, rebalance=rebalance).rebalances["date"].tolist() == days


def test_a_number_counts_rows_from_the_first_full_window():
    returns = simulated(40)
    result = fixed(returns, EVEN, window=12, rebalance=5)
    assert result.targets["mine"].index.equals(returns.index[11::5])
    assert result.returns.index.equals(returns.index[12:])


def test_undated_rows_turn_a_calendar_into_a_count():
    returns = simulated(100, freq="W-FRI").reset_index(drop=True)
    result = fixed(returns, EVEN, window="1y", rebalance="quarterly", periods_per_year=52)
    assert result.targets["mine"].index.tolist() == [51, 64, 77, 90]
    assert "row 53 to row 100" in result.assumptions[0]
    assert "every 13 rows" in result.assumptions[1]


@pytest.mark.parametrize(("freq", "lag", "rows"), [("B", None, 1), ("ME", None, 0), ("B", 3, 3)])
def test_a_trade_fills_after_the_lag(freq, lag, rows):
    returns = simulated(40, freq=freq)
    result = fixed(returns, {"B": 1}, window=12, lag=lag, rebalance="never")
    assert result.rebalances["traded"].tolist() == [returns.index[11 + rows]]
    assert result.returns["mine"].tolist() == pytest.approx(returns["B"].iloc[12 + rows :].tolist())


def test_a_band_triggers_on_the_first_row_outside_it():
    returns, weights, expected = simulated(90), EVEN, [11]
    for row in range(12, 90):
        weights = weights * (1 + returns.iloc[row].to_numpy())
        weights /= weights.sum()
        if np.abs(weights - 0.25).max() > 0.03:
            expected.append(row)
            weights = EVEN
    record = fixed(returns, EVEN, window=12, rebalance="never", band=0.03).rebalances
    assert record["date"].tolist() == returns.index[expected].tolist()
    assert set(record["trigger"][1:]) == {"drift"}


def test_keeping_the_holdings_trades_nothing_despite_the_lag():
    def keep(past, current):
        return current if current.any() else EVEN

    returns = simulated(90, freq="B")
    result = run_backtest(returns, window=20, rebalance=5, strategies=[], extra={"keep": keep})
    assert result.turnover["keep"].sum() == 1


@pytest.mark.parametrize("value", ["montly", 0, -1, 2.5, True, ""])
def test_a_schedule_that_makes_no_sense_is_refused(value):
    with pytest.raises(InputError, match=r"schedule\.rebalance.*weekly, monthly"):
        settings(schedule__rebalance=value)
