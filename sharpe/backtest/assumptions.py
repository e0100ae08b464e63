"""What a backtest assumed, in words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sharpe.backtest.book import Terms
from sharpe.backtest.labels import day
from sharpe.backtest.simulator import Timetable
from sharpe.data import MarketData
from sharpe.strategy import Settings, Strategy
from sharpe.strategy.schedule import rows_per_period
from sharpe.text import count


def assumptions_of(
    strategy: Strategy, market: MarketData, timetable: Timetable, terms: Terms
) -> Iterator[str]:
    """How the trades were simulated."""
    index, settings = timetable.index, strategy.settings
    periods = len(index) - timetable.start
    yield (
        f"Out of sample from {day(index[timetable.start])} to {day(index[-1])}: "
        f"{periods:,} returns, {periods / market.periods_per_year:.1f} years. "
        f"Window: {strategy.describe_window(market)}."
    )
    fill = f"{count(timetable.lag, 'row')} later" if timetable.lag else "at the close that it saw"
    yield f"Rebalanced {_cadence(timetable)}. Each decision trades {fill}."
    low, high = (f"{rate * 10_000:g}" for rate in np.sort(terms.trading_cost)[[0, -1]])
    shorts = f" Shorts cost {settings.backtest.borrow_bps:g} bp a year."
    yield (
        f"Trades cost {low if low == high else f'{low} to {high}'} bp, the first purchase "
        "included. Cash earns the risk-free rate."
        + (shorts if terms.borrow_fee or (settings.constraints.max_leverage or 1) > 1 else "")
    )
    weighed = settings.costs.in_objective and "robust" in settings.backtest.strategies
    if weighed and terms.trading_cost.any():
        yield "Every strategy pays the costs, and only robust weighs them when it decides."
    if settings.constraints.model_dump(exclude_defaults=True, exclude={"current"}):
        yield "The constraints bind robust, nominal and min-risk only."


def _cadence(timetable: Timetable) -> str:
    rebalance, band = timetable.schedule.rebalance, timetable.schedule.band
    if rebalance == "never":
        calendar = "at the start"
    elif isinstance(rebalance, int):
        calendar = f"every {count(rebalance, 'row')}"
    elif isinstance(timetable.index, pd.DatetimeIndex):
        period = "year" if rebalance == "annual" else rebalance.removesuffix("ly")
        calendar = f"on the first row of each {period}"
    else:
        rows = rows_per_period(rebalance, timetable.periods_per_year)
        calendar = f"every {count(rows, 'row')} ({rebalance}, as the rows have no dates)"
    if band is None:
        return calendar
    return f"{calendar} and when a weight drifts over {band * 100:g} points from its target"


def caveats(settings: Settings) -> Iterator[str]:
    """Settings that do not mean in a backtest what they mean in a live run."""
    if settings.constraints.current is not None:
        yield "A backtest starts from cash, so constraints.current is not used."
    if settings.constraints.locked:
        yield "A backtest starts from cash, so the locked assets are never bought."
    if settings.scenarios.views or settings.scenarios.stresses:
        yield "Views and stresses apply in every window, though they may rest on hindsight."
