"""The simulator's tracks as tables and warnings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from sharpe.backtest.simulation.book import Book
from sharpe.backtest.simulation.simulator import Track
from sharpe.data import MarketData
from sharpe.data.findings import row_name
from sharpe.notices import Notice, as_notice, gravity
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


def target_table(track: Track, market: MarketData) -> pd.DataFrame:
    """The target of each decision that gave one."""
    targets = {
        each.row: each.choice.weights
        for each in track.rebalances
        if each.choice.weights is not None
    }
    return pd.DataFrame(list(targets.values()), market.returns.index[list(targets)], market.labels)


def drifted_table(track: Track, market: MarketData) -> pd.DataFrame:
    """The weights just before each trade, by the row of the trade."""
    before = {e.traded_on: e.before for e in track.rebalances if e.traded_on is not None}
    return pd.DataFrame(list(before.values()), market.returns.index[list(before)], market.labels)


def track_warnings(tracks: Mapping[str, Track], market: MarketData) -> Iterator[Notice]:
    """Failures, ruin and delistings, then the decisions' own warnings with how often each arose."""
    index = market.returns.index
    for name, track in tracks.items():
        if failed := [(e.row, e.choice.error) for e in track.rebalances if e.choice.error]:
            first, error = failed[0]
            setting, value = error.remedy or (None, None)
            yield Notice(
                f"{name} kept what it held at {len(failed)} of {len(track.rebalances)} rebalances "
                f"that failed. The first was on {row_name(index[first])}: {error}",
                "failed-rebalances",
                "grave" if 2 * len(failed) > len(track.rebalances) else "warning",
                setting=setting,
                value=value,
            )
        if (row := track.book.ruined_on) is not None:
            message = f"{name} lost everything on {row_name(index[row])}. Its later returns are 0."
            yield Notice(message, "ruin")
    yield from _stopped_prices([track.book for track in tracks.values()], market)
    yield from _of_decisions(tracks, index)


def _of_decisions(tracks: Mapping[str, Track], index: pd.Index) -> Iterator[Notice]:
    """One notice for all that share a code and a remedy."""
    decisions = [(name, each) for name, track in tracks.items() for each in track.rebalances]
    alike: dict[tuple[str, str | None], list[tuple[int, str, Notice]]] = defaultdict(list)
    for name, each in sorted(decisions, key=lambda pair: pair[1].row):
        for notice in map(as_notice, each.choice.warnings):
            alike[notice.code, notice.setting].append((each.row, name, notice))
    decided = len({each.row for _, each in decisions})
    for group in alike.values():
        rows, notices = sorted({row for row, *_ in group}), [notice for *_, notice in group]
        names = dict.fromkeys(name for _, name, _ in group)
        whose = f" of {listing(names)}" if len(names) < len(tracks) else ""
        example = min(notices, key=gravity)
        assets = tuple(dict.fromkeys(asset for notice in notices for asset in notice.assets))
        span = " to ".join(dict.fromkeys(row_name(index[row]) for row in (rows[0], rows[-1])))
        message = (
            f"At {count(len(rows), 'rebalance')}{whose} ({span})"
            f"{', for example' if len(set(notices)) > 1 else ''}: {example}"
        )
        if len(assets) > len(example.assets):
            message += f" In all, this concerned {listing(assets)}."
        # What would stop one live run is, in a few past windows, part of the history under test.
        passing = example.severity == "grave" and 2 * len(rows) <= decided
        yield example.replace_facts(
            message=message,
            severity="warning" if passing else example.severity,
            assets=assets,
            value=example.value if all(each.value == example.value for each in notices) else None,
        )


def _stopped_prices(books: Sequence[Book], market: MarketData) -> Iterator[Notice]:
    returns = market.returns
    sold = sorted({each for book in books for each in book.delistings})
    unfilled = sorted({each for book in books for each in book.unfilled})
    for events, code, what in (
        (sold, "delisted", "Sold for cash when their prices stopped"),
        (unfilled, "not-bought", "Not bought, as their prices stopped during the lag"),
    ):
        if names := [f"{returns.columns[i]} ({row_name(returns.index[row])})" for row, i in events]:
            assets = dict.fromkeys(returns.columns[asset] for _, asset in events)
            yield Notice(f"{what}: {listing(names)}.", code, assets=assets)
    missed, resumed, seen = [], [], market.from_quotes
    for row, asset in sold:
        if seen[row:, asset].any():
            back = row + int(seen[row:, asset].argmax())
            change = f"{returns.to_numpy()[back, asset]:+.1%} on {row_name(returns.index[back])}"
            missed.append(f"{returns.columns[asset]} ({change})")
            resumed.append(returns.columns[asset])
    if missed:
        yield Notice(
            f"Prices resumed after the sale, so these returns were not earned: {listing(missed)}. "
            "Fill the gaps in the data if the assets could not have been sold.",
            "prices-resumed",
            assets=dict.fromkeys(resumed),
        )
