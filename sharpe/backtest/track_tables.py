"""The simulator's tracks as tables and warnings."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from sharpe.backtest.book import Book
from sharpe.backtest.labels import day
from sharpe.backtest.simulator import Track
from sharpe.data import MarketData
from sharpe.text import count, listing

_WORDS = ("regime", "policy", "certified", "certificate", "backend", "fallback")
_NUMBERS = (
    "gap",
    "iterations",
    "nominal_sharpe",
    "nominal_volatility",
    "worst_case_sharpe",
    "worst_case_volatility",
)
_WORD = re.compile(r"[^\W\d]+")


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

    yield from _of_decisions(tracks, market.returns)


def _of_decisions(tracks: Mapping[str, Track], returns: pd.DataFrame) -> Iterator[str]:
    """One line for all the warnings that differ only in their assets and numbers."""
    rows_of: dict[str, set[int]] = defaultdict(set)
    for track in tracks.values():
        for each in track.rebalances:
            for text in each.choice.warnings:
                rows_of[text].add(each.row)
    variable = {*_WORD.findall(" ".join(returns.columns)), "and", "more"}
    alike: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for text in sorted(rows_of, key=lambda text: min(rows_of[text])):
        alike[tuple(word for word in _WORD.findall(text) if word not in variable)].append(text)
    for texts in alike.values():
        rows = {row for text in texts for row in rows_of[text]}
        span = " to ".join(dict.fromkeys(day(returns.index[row]) for row in (min(rows), max(rows))))
        example = ", for example" if len(texts) > 1 else ""
        yield f"At {count(len(rows), 'rebalance')} ({span}){example}: {texts[0]}"


def _stopped_prices(accounts: Sequence[Book], market: MarketData) -> Iterator[str]:
    returns = market.returns
    sold = sorted({each for account in accounts for each in account.delistings})
    unfilled = sorted({each for account in accounts for each in account.unfilled})
    for events, what in (
        (sold, "Sold for cash when their prices stopped"),
        (unfilled, "Not bought, as their prices stopped during the lag"),
    ):
        if names := [f"{returns.columns[i]} ({day(returns.index[row])})" for row, i in events]:
            yield f"{what}: {listing(names)}."
    missed, seen = [], market.from_quotes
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
