"""A backtest in one sentence."""

import math
from typing import TYPE_CHECKING

from sharpe.data.findings import row_name
from sharpe.strategy.inputs.mixes import CURRENT
from sharpe.text import amount, number, percent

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
    return clause
