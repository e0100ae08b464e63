"""A backtest in words: its verdict in one sentence, and what it assumed."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sharpe.backtest.simulation.book import Terms
from sharpe.backtest.simulation.simulator import Timetable
from sharpe.backtest.timeline import elapsed_years
from sharpe.data import MarketData
from sharpe.data.findings import row_name
from sharpe.notices import Notice
from sharpe.strategy import Settings, Strategy
from sharpe.strategy.inputs.mixes import CURRENT, Mixes
from sharpe.strategy.schedule import rows_per_period
from sharpe.text import amount, count, exact_percent, listing, number, percent

if TYPE_CHECKING:
    from sharpe.backtest.result import Backtest


def rival_of(backtest: "Backtest") -> str | None:
    """What the user holds, else their best mix, their benchmark, equal weights or the best."""
    sharpes = backtest.metrics["sharpe"].iloc[1:].sort_values(ascending=False, kind="stable")
    mixes = list(backtest.settings.mixes)
    for group in ([CURRENT], mixes, ["benchmark"], ["equal-weight"], sharpes.index):
        if found := [name for name in sharpes.index if name in group]:
            return str(found[0])
    return None


def verdict_on(backtest: "Backtest") -> str:
    first, rival = backtest.returns.columns[0], backtest.rival
    start, end = backtest.values.index[[0, -1]]
    costs = "after costs" if backtest.net_of_costs else "before trading costs"
    if any(notice.code == "hindsight" for notice in backtest.notices):
        costs += " and with inputs that may rest on hindsight"
    opening = f"From {row_name(start)} to {row_name(end)}, {costs}, {_subject(backtest, first)}"
    if backtest.ran_out[first] is None:
        sentence = f"{opening} {_growth(backtest, first)} ({_ride(backtest, first)})"
    else:
        sentence = f"{opening} {_ending(backtest, first)}"
    if rival is None:
        return f"{sentence}."
    ride = "" if backtest.ran_out[rival] is not None else f" ({_ride(backtest, rival)})"
    other = f"{_subject(backtest, rival)} {_ending(backtest, rival)}{ride}"
    return f"{sentence}, while {other}{_judgement(backtest, first, rival)}."


def _subject(backtest: "Backtest", name: str) -> str:
    label = backtest.labels[name]
    return "the current portfolio" if label == CURRENT else label


def _growth(backtest: "Backtest", name: str) -> str:
    initial, later = backtest.payments[name].iloc[0], backtest.payments[name].iloc[1:].sum()
    final = amount(backtest.values[name].iloc[-1])
    start = " ".join(filter(None, [amount(initial), backtest.currency]))
    if later > 0:
        paid = f"{amount(later)} of contributions"
        return f"turned {f'{start} and {paid}' if initial else paid} into {final}"
    taken = f" after paying out {amount(-later)}" if later else ""
    return f"turned {start} into {final}{taken}"


def _ending(backtest: "Backtest", name: str) -> str:
    if (when := backtest.ran_out[name]) is not None:
        return f"ran out of money on {row_name(when)}"
    return f"ended at {amount(backtest.values[name].iloc[-1])}"


def _ride(backtest: "Backtest", name: str) -> str:
    figures = backtest.metrics.loc[name].to_dict()
    # A few months' return, raised to a year, would promise too much.
    if backtest.span_years < 1:
        growth = f"{percent(figures['total_return'], 1)} in all"
    else:
        growth = f"{percent(figures['cagr'], 1)} a year"
    return f"{growth}, worst fall {percent(-figures['max_drawdown'], 0)}"


def _judgement(backtest: "Backtest", first: str, rival: str) -> str:
    comparison = backtest.comparisons[list(backtest.returns).index(rival) - 1]
    if math.isnan(comparison.difference):
        return ""
    sharpes, label = backtest.metrics["sharpe"], backtest.labels[first]
    ours, theirs = number(sharpes[first], 2), number(sharpes[rival], 2)
    if ours == theirs:
        clause = f"; for the risk taken, the two did equally well (Sharpe ratio {ours})"
    else:
        side = "better" if comparison.difference > 0 else "worse"
        luck = "may be luck" if comparison.may_be_noise else "is unlikely to be luck"
        clause = (
            f"; for the risk taken, {label} did {side} (Sharpe ratio {ours} against {theirs}), "
            f"by a margin that {luck}"
        )
    best = str(sharpes.idxmax())
    if (highest := number(sharpes[best], 2)) not in (ours, theirs):
        clause += f", and {_subject(backtest, best)} did best ({highest})"
    return clause + _by_downside(backtest, first, rival)


def _by_downside(backtest: "Backtest", first: str, rival: str) -> str:
    """The ratio that the strategy aimed at. Only the Sharpe ratio has an interval."""
    ours, theirs = backtest.metrics["sortino"][[first, rival]]
    if backtest.settings.constraints.risk != "downside" or math.isnan(ours - theirs):
        return ""
    return (
        f"; counting only losses as risk, {backtest.labels[first]} had a Sortino ratio of "
        f"{number(ours, 2)} against {number(theirs, 2)}"
    )


def assumptions_of(
    strategy: Strategy, market: MarketData, timetable: Timetable, terms: Terms, mixes: Mixes
) -> Iterator[str]:
    """How the trades were simulated."""
    index, settings = timetable.index, strategy.settings
    years = elapsed_years(index[timetable.start - 1 :], market.periods_per_year)[-1]
    window = strategy.describe_window(market)
    if settings.window is None or settings.expanding:
        window = f"expanding, from {timetable.first_row + 1} returns"  # a mix may have delayed it
    yield (
        f"Out of sample from {row_name(index[timetable.start])} to {row_name(index[-1])}: "
        f"{len(index) - timetable.start:,} returns, {years:.1f} years. "
        f"Window: {window}."
    )
    fill = f"{count(timetable.lag, 'row')} later" if timetable.lag else "at the close that it saw"
    yield f"Rebalanced {_cadence(timetable)}. Each decision trades {fill}."
    yield " ".join(_rates(settings, terms, market.periods_per_year))
    weighed = settings.costs.in_objective and "robust" in settings.backtest.strategies
    if weighed and terms.trading_cost.any():
        yield "Every strategy pays the costs, and only robust weighs them when it decides."
    if settings.constraints.model_dump(exclude_defaults=True, exclude={"current"}):
        yield "The constraints bind robust, nominal and min-risk only."
    for name, weights in mixes.weights.items():
        cash = 1 - sum(weights.values())
        shares = [*weights.items(), *([("cash", cash)] if round(cash, 4) else [])]
        parts = listing(f"{asset} {exact_percent(round(weight, 4))}" for asset, weight in shares)
        yield f"{name} is brought back at each rebalance to {parts}."
    if payment := settings.backtest.contribution:
        yield (
            f"The account starts with {settings.backtest.initial:,.10g}. At the close of each new "
            f"month's first row, {abs(payment):,.10g} a month is "
            f"{'paid in' if payment > 0 else 'taken out'}, in proportion to the holdings and at no "
            "cost. Only the final value and the money-weighted return depend on that."
        )


def _rates(settings: Settings, terms: Terms, periods_per_year: float) -> Iterator[str]:
    low, high = (f"{rate * 10_000:g}" for rate in np.sort(terms.trading_cost)[[0, -1]])
    if terms.trading_cost.any():
        costs = low if low == high else f"{low} to {high}"
        yield f"Trades cost {costs} bp, the first purchase included."
    else:
        yield "Trades cost 0 bp, which flatters the strategies that trade most."
    yield f"Cash earns the risk-free rate{'' if terms.risk_free.any() else ', which is 0 here'}."
    if terms.borrowing_spread:
        spread = exact_percent(terms.borrowing_spread * periods_per_year)
        yield f"Borrowed cash costs {spread} a year more."
    if terms.borrow_fee or (settings.constraints.max_leverage or 1) > 1:
        yield f"Shorts cost {settings.backtest.borrow_bps:g} bp a year."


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


def caveats(settings: Settings, mixes: Mixes) -> Iterator[Notice]:
    """Settings that do not mean in a backtest what they mean in a live run."""
    if settings.constraints.current is not None:
        use = "serve only as a mix to compare with" if CURRENT in mixes.weights else "are not used"
        message = f"Every strategy starts from cash, so the current weights {use}."
        if CURRENT in mixes.weights:
            message += " Weights that were chosen in recent years have hindsight on their side."
        yield Notice(message, "starts-from-cash", "info")
    if locked := settings.constraints.locked:
        message = "A backtest starts from cash, so the locked assets are never bought."
        yield Notice(message, "locked-never-bought", assets=locked, setting="constraints.locked")
    for key in ("views", "expected_returns", "market_weights", "stresses"):
        if getattr(settings.scenarios, key):
            message = (
                f"The {key.replace('_', ' ')} apply in every window, though they were written"
                " later. They are hindsight, and can flatter the result."
            )
            yield Notice(message, "hindsight", setting=f"scenarios.{key}")
