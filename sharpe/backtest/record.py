"""The simulator's tracks as tables and warnings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from sharpe.backtest.account import Account
from sharpe.backtest.inputs import quoted
from sharpe.backtest.labels import count, day
from sharpe.backtest.simulator import Track
from sharpe.data import MarketData
from sharpe.text import listing

_WORDS = ("regime", "policy", "certified", "certificate", "backend", "fallback")
_NUMBERS = (
    "gap",
    "iterations",
    "nominal_sharpe",
    "nominal_volatility",
    "worst_case_sharpe",
    "worst_case_volatility",
)
_MOST_WARNINGS = 8


def rebalance_table(tracks: Mapping[str, Track], index: pd.Index) -> pd.DataFrame:
    """One row per strategy and decision. `traded` is empty where nothing was traded."""
    made = [(name, each) for name, track in tracks.items() for each in track.rebalances]
    choices = [each.choice for _, each in made]
    filled = pd.Series(index[[each.traded_on or 0 for _, each in made]])
    if not isinstance(index, pd.DatetimeIndex):
        filled = filled.astype("Int64")
    table = pd.DataFrame(
        {
            "date": index[[each.row for _, each in made]],
            "strategy": [name for name, _ in made],
            "trigger": [each.trigger for _, each in made],
            "traded": filled.where(np.array([each.traded_on is not None for _, each in made])),
            "turnover": [each.turnover for _, each in made],
            "cost": [each.cost for _, each in made],
            **{key: [choice.facts.get(key) for choice in choices] for key in _WORDS},
            **{
                key: np.array([choice.facts.get(key) for choice in choices], dtype=float)
                for key in _NUMBERS
            },
            "error": [None if choice.error is None else str(choice.error) for choice in choices],
            "warnings": [" ".join(choice.warnings) for choice in choices],
        }
    )
    return table.astype({"iterations": "Int64"})


def target_table(track: Track, returns: pd.DataFrame) -> pd.DataFrame:
    """The target of each decision that gave one."""
    targets = {
        each.row: each.choice.weights
        for each in track.rebalances
        if each.choice.weights is not None
    }
    return pd.DataFrame(list(targets.values()), returns.index[list(targets)], returns.columns)


def track_warnings(tracks: Mapping[str, Track], market: MarketData) -> Iterator[str]:
    """Failures, ruin and delistings, then the decisions' own warnings with how often each arose."""
    index = market.returns.index
    for name, track in tracks.items():
        if failed := [each for each in track.rebalances if each.choice.error is not None]:
            yield (
                f"{name} kept what it held at {len(failed)} of {len(track.rebalances)} rebalances "
                f"that failed. The first was on {day(index[failed[0].row])}: "
                f"{failed[0].choice.error}"
            )
        if (row := track.account.ruined_on) is not None:
            yield f"{name} lost everything on {day(index[row])}. Its later returns are 0."

    yield from _stopped_prices([track.account for track in tracks.values()], market)

    rows_by_text = defaultdict(set)
    for track in tracks.values():
        for each in track.rebalances:
            for text in each.choice.warnings:
                rows_by_text[text].add(each.row)
    commonest = sorted(rows_by_text.items(), key=lambda item: (-len(item[1]), min(item[1])))
    for text, rows in commonest[:_MOST_WARNINGS]:
        span = " to ".join(dict.fromkeys(day(index[row]) for row in (min(rows), max(rows))))
        yield f"At {count(len(rows), 'rebalance')} ({span}): {text}"
    if rarer := len(commonest[_MOST_WARNINGS:]):
        yield f"The record of rebalances (rebalances.csv) has {count(rarer, 'rarer warning')}."


def _stopped_prices(accounts: Sequence[Account], market: MarketData) -> Iterator[str]:
    returns = market.returns
    sold = sorted({each for account in accounts for each in account.delistings})
    unfilled = sorted({each for account in accounts for each in account.unfilled})
    for events, what in (
        (sold, "Sold for cash when their prices stopped"),
        (unfilled, "Not bought, as their prices stopped during the lag"),
    ):
        if names := [f"{returns.columns[i]} ({day(returns.index[row])})" for row, i in events]:
            yield f"{what}: {listing(names)}."
    missed, seen = [], quoted(market)
    for row, asset in sold:
        if seen[row:, asset].any():
            back = row + int(seen[row:, asset].argmax())
            change = f"{returns.to_numpy()[back, asset]:+.1%} on {day(returns.index[back])}"
            missed.append(f"{returns.columns[asset]} ({change})")
    if missed:
        yield (
            f"Prices resumed after the sale, so these returns were not earned: {listing(missed)}. "
            "Fill the gaps in the data if the assets could not have been sold."
        )
