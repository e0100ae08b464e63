"""The last close of each asset, and the guards on its age and its size."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from sharpe.data import MarketData, is_cash_like
from sharpe.data.series.gaps import stale_rows
from sharpe.errors import DataUnavailableError, InputError
from sharpe.names import Universe
from sharpe.notices import Notice, Severity
from sharpe.strategy import Strategy
from sharpe.text import listing
from sharpe.wording import option

# A split inside the window distorts the estimates; far older ones are left to a warning.
_JUMP_YEARS = 3
# In the last rows, which price the orders, any move this large and this unusual is suspect.
_LAST_ROWS, _LARGE_MOVE, _TIMES_USUAL = 5, np.log(1.4), 10
# Smaller or older moves are too often real to stop a run, and get a warning.
_MONTH_ROWS, _NOTABLE_MOVE = 23, np.log(1.2)


@dataclass(frozen=True)
class Quote:
    price: float
    day: date
    frozen_since: date | None  # when it last moved, if that is longer ago than any holiday


@dataclass(frozen=True)
class Quotes:
    """The closes on `day`, or each asset's last before it, as seen on `as_of`."""

    by_asset: dict[str, Quote]
    day: date
    as_of: date
    max_age: int

    @classmethod
    def of(cls, market: MarketData, as_of: date | None, max_age: int | None) -> Self:
        """With no `as_of`, ages count from the last row."""
        closes = market.closes
        if closes is None:
            raise InputError("Orders need prices, but the data holds returns. Give price files.")
        if not isinstance(closes.index, pd.DatetimeIndex):
            raise InputError("Orders need dated prices. Give the file a column of dates.")
        days = closes.index.date
        spacing = int(np.median(np.diff(closes.index.to_numpy()) / np.timedelta64(1, "D")))
        run = stale_rows(252 / spacing)
        steady = market.returns.columns[
            is_cash_like(market.returns.to_numpy(), market.periods_per_year)
        ]
        by_asset = {}
        for asset, prices in zip(closes.columns, closes.to_numpy(dtype=float).T, strict=True):
            if len(rows := np.flatnonzero(prices > 0)):
                price = prices[rows[-1]]
                moved = np.flatnonzero(prices[rows] != price).max(initial=-1) + 1
                frozen = len(rows) - moved > run and asset not in steady
                since = days[rows[moved]] if frozen else None
                by_asset[asset] = Quote(_as_quoted(float(price)), days[rows[-1]], since)
        limit = spacing + 4 if max_age is None else max_age
        return cls(by_asset, days[-1], as_of or days[-1], limit)

    def staleness(self, today: date) -> str | None:
        """What is wrong with the age of the data as a whole, if anything."""
        if (age := (today - self.day).days) <= self.max_age:
            return None
        return (
            f"The last prices are from {self.day}, {age} days before {today}; "
            f"the limit is {self.max_age} ({option('rebalance.max_price_age')})."
        )

    def fault(self, asset: str) -> str | None:
        """Why `asset` has no price to trade at, if so."""
        if (quote := self.by_asset.get(asset)) is None:
            return f"{asset} has no price"
        if (self.as_of - quote.day).days > self.max_age:
            return f"{asset} has no price after {quote.day}"
        if quote.frozen_since and (self.as_of - quote.frozen_since).days > self.max_age:
            return f"{asset} has not moved from {quote.price:g} since {quote.frozen_since}"
        return None

    def require(self, assets: Iterable[str], role: str) -> dict[str, float]:
        """The prices of `assets`, which are `role` in the message if one has none."""
        assets = list(assets)
        if faults := list(filter(None, map(self.fault, assets))):
            raise DataUnavailableError(
                f"No orders: an asset that is {role} has no current price. {listing(faults)}. "
                f"Update the prices, leave the asset alone with {option('data.exclude')}, or raise "
                f"{option('rebalance.max_price_age')} ({self.max_age} days)."
            )
        return {asset: self.by_asset[asset].price for asset in assets}


def _as_quoted(price: float) -> float:
    """Yahoo sends single precision, in which 187.44 is 187.44000244140625."""
    is_single = price < 1e30 and float(np.float32(price)) == price
    return float(str(np.float32(price))) if is_single else price


def outage(market: MarketData) -> list[Notice]:
    """The notices of the tickers that could not be refreshed."""
    return [notice for notice in market.notices if notice.code == "not-refreshed"]


def check_jumps(strategy: Strategy, market: MarketData) -> list[Notice]:
    """Stop on a recent move like a split or a wrong quote, and give warnings of lesser ones."""
    index = market.returns.index
    first = index[strategy.window(market).first_row]
    since = max(first, index[-1] - pd.DateOffset(years=_JUMP_YEARS))
    suspects = dict(_last_moves(market, _LAST_ROWS, _LARGE_MOVE))
    for found in market.findings:
        if found.kind == "jump" and found.asset and found.date and found.date >= since:
            suspects[found.asset, found.date.date()] = found.message
    accepted = Universe(market.returns.columns).respelled(
        strategy.settings.rebalance.accept_jumps, option("rebalance.accept_jumps")
    )

    def remedy(asset: str, day: date, message: str, severity: Severity) -> Notice:
        days = {**accepted, asset: (*accepted.get(asset, ()), day)}
        value = {name: [each.isoformat() for each in own] for name, own in days.items()}
        setting = "rebalance.accept_jumps"
        return Notice(message, "price-jump", severity, assets=[asset], setting=setting, value=value)

    if left := [(asset, day) for asset, day in suspects if day not in accepted.get(asset, ())]:
        asset, day = left[0]
        message = (
            f"No orders: a recent price is suspect. {' '.join(suspects[key] for key in left[:5])} "
            f'If the move is real, add "{asset}" = [{day}] to {option("rebalance.accept_jumps")}.'
        )
        raise DataUnavailableError(remedy(asset, day, message, "grave"))
    return [
        remedy(asset, day, f"{text} Before trading, check for a split or a wrong quote.", "warning")
        for (asset, day), text in _last_moves(market, _MONTH_ROWS, _NOTABLE_MOVE)
        if day not in accepted.get(asset, ())
    ]


def _last_moves(
    market: MarketData, rows: int, least: float
) -> Iterator[tuple[tuple[str, date], str]]:
    """From the closes, since resampled returns end before them."""
    if market.closes is None:
        return
    recent = market.closes.iloc[-60:].ffill()
    moves = np.diff(np.log(recent.to_numpy(dtype=float)), axis=0)
    for row, column in np.argwhere(np.abs(moves) > least):
        move, usual = moves[row, column], np.nanmedian(np.abs(moves[:, column]))
        if row >= len(moves) - rows and abs(move) > _TIMES_USUAL * usual:
            asset, day = recent.columns[column], recent.index[row + 1].date()
            yield (asset, day), f"{asset} moves {np.expm1(move):+.1%} on {day}."
