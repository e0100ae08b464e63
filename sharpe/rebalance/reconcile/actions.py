"""Splits and dividends since a past close: from Yahoo's events, or from restated history."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import pandas as pd

from sharpe.data import MarketData

# A past close that is restated by less than this is taken for a dividend, and by more for a split.
_LEAST_SPLIT = math.log(1.15)
# Rounding to cents restates a close by less than this.
_LEAST_DIVIDEND = 5e-4
# Adjusted files mix dividends into a split's factor, so it is read as the nearest usual ratio.
_USUAL_RATIOS = (1.2, 1.25, 4 / 3, 1.5, 2.5, *range(2, 11), 12, 15, 20, 25, 30, 40, 50, 100)
_NEAR_USUAL = math.log(1.04)
# A dividend is paid, and reinvested, up to this long after the price drops by it.
PAYMENT_LAG = timedelta(days=45)
# A smaller fall of a price is too common to be a sign of a distribution.
_LARGE_FALL = 1.03


@dataclass(frozen=True)
class Action:
    """`ratio` is new shares for each old one. `dividend` is money for each new share."""

    ratio: float = 1.0
    dividend: float = 0.0


class Actions:
    """Looks up what has happened to one asset after another."""

    def __init__(self, market: MarketData, today: date) -> None:
        self._today = today
        closes = pd.DataFrame() if market.closes is None else market.closes
        self._closes = closes.to_numpy(dtype=float)
        self._days = list(pd.DatetimeIndex(closes.index).date)
        self._column = {str(asset): place for place, asset in enumerate(closes.columns)}
        self._splits: dict[str, list[tuple[date, float]]] = defaultdict(list)
        self._dividends: dict[str, list[tuple[date, float]]] = defaultdict(list)
        for split in market.splits:
            self._splits[split.asset].append((split.date, split.ratio))
        for dividend in market.dividends:
            self._dividends[dividend.asset].append((dividend.date, dividend.amount))

    def since(self, asset: str, day: date, close: float) -> Action:
        """What `asset` has done since it was seen to close at `close` on `day`."""
        restated = self._close_on(asset, day)
        factor = close / restated if restated else 1.0
        ratio = math.prod(r for when, r in self._splits[asset] if day < when <= self._today)
        # Yahoo restates its closes for a split, so one that left this close alone was known then.
        if restated and abs(math.log(factor)) < abs(math.log(factor / ratio)):
            ratio = 1.0
        if ratio == 1 and abs(math.log(factor)) > _LEAST_SPLIT:
            ratio = _usual(factor)
        first = day - PAYMENT_LAG
        paid = sum(amount for when, amount in self._dividends[asset] if first < when <= self._today)
        if not paid and restated and _LEAST_DIVIDEND < math.log(factor / ratio) <= _LEAST_SPLIT:
            paid = close / ratio - restated
        return Action(float(ratio), paid)

    def distribution(self, asset: str, day: date, seen: Sequence[tuple[date, float]]) -> float:
        """The largest payment, as a share of the price, that may be reinvested after `day`.

        `seen` are the ledger's recent closes, oldest first. A file lists no dividends, but an
        adjusted one restates those closes by them, and in a raw one the price falls by them.
        """
        if asset not in self._column:
            return 0.0
        first = max(bisect_right(self._days, day - PAYMENT_LAG) - 1, 0)
        prices = self._closes[first:, self._column[asset]]
        if not len(prices := prices[prices > 0]):
            return 0.0
        if self._dividends[asset]:
            recent = (paid for when, paid in self._dividends[asset] if when > day - PAYMENT_LAG)
            return sum(recent) / float(prices[-1])
        factors = [close / (self._close_on(asset, when) or close) for when, close in seen]
        falls = prices[:-1] / prices[1:]
        steps = [*(a / b for a, b in pairwise([*factors, 1.0])), *falls[falls > _LARGE_FALL]]
        return float(max((s - 1 for s in steps if 0 < math.log(s) <= _LEAST_SPLIT), default=0.0))

    def _close_on(self, asset: str, day: date) -> float | None:
        if asset not in self._column or day > self._days[-1]:
            return None
        prices = self._closes[: bisect_right(self._days, day), self._column[asset]]
        known = prices[prices > 0]
        return float(known[-1]) if len(known) else None


def split_name(ratio: float) -> str:
    """`3-for-2`, `1-for-10`."""
    for parts in (1, 2, 3, 4, 5, 10, 20):
        whole = max(ratio, 1 / ratio) * parts
        if math.isclose(whole, round(whole), rel_tol=1e-4):
            return f"{round(whole)}-for-{parts}" if ratio > 1 else f"{parts}-for-{round(whole)}"
    return f"{ratio:.4g}-for-1"


def _usual(factor: float) -> float:
    size = max(factor, 1 / factor)
    nearest: float = min(_USUAL_RATIOS, key=lambda ratio: abs(math.log(size / ratio)))
    if abs(math.log(size / nearest)) > _NEAR_USUAL:
        return factor
    return nearest if factor > 1 else 1 / nearest
