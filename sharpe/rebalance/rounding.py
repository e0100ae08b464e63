"""Keeps share counts within the weight limits where it can, and names the limits that it cannot."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from sharpe.arrays import Array
from sharpe.notices import Notice
from sharpe.portfolio import Result
from sharpe.portfolio.limits import Bound, Cone, Distance, Limit, Row, Size
from sharpe.portfolio.problem import Problem
from sharpe.rebalance.orders import Line, exact
from sharpe.rebalance.sizing import size_trades
from sharpe.text import SHOWN, listing, percent
from sharpe.wording import option

# A limit that the target misses by more than this was not imposed, as when there is no edge.
_MET = 1e-6
# Mending one shared limit can break another, but seldom more than this many times.
_REPAIRS = 3


class WeightLimits:
    """The limits that a result's weights meet, applied to the lines of `assets`.

    Weights are fractions of `whole`. Lines beyond `assets` are outside the universe.
    """

    def __init__(self, result: Result, assets: Sequence[str], whole: Decimal) -> None:
        self._names, self._whole = result.scenarios.assets, whole
        self._problem = Problem(result.scenarios, result.constraints)
        self._target: Array = np.asarray(result.weights, dtype=np.float64)
        self._limits = [
            each for each in self._problem.limits if self._miss(each, self._target) <= _MET
        ]
        place = {asset: at for at, asset in enumerate(self._names)}
        self._places = {line: place[asset] for line, asset in enumerate(assets) if asset in place}

    def size(self, lines: Sequence[Line], budget: Decimal) -> list[Decimal]:
        """`size_trades`, preferring counts that break no limit."""
        low, high = self._bounds()
        best: tuple[int, list[Decimal]] | None = None
        for _ in range(_REPAIRS + 1):
            trades = size_trades(self._bounded(lines, low, high), budget)
            broken = self._broken(self._weights(lines, trades))
            if best is None or len(broken) < best[0]:
                best = len(broken), trades
            # A shared limit holds if each of its assets is rounded to the safe side of its target.
            before = low.copy(), high.copy()
            for slope in map(self._slope, broken):
                high[slope > 0], low[slope < 0] = self._target[slope > 0], self._target[slope < 0]
            if np.array_equal(before, (low, high)):
                break
        assert best is not None
        return best[1]

    def notices(
        self, lines: Sequence[Line], trades: Sequence[Decimal], buy_only: bool
    ) -> Iterator[Notice]:
        """One for each limit that the orders leave broken."""
        weights = self._weights(lines, trades)
        cause = f"{option('rebalance.buy_only')} sells nothing."
        if not buy_only:
            cause = (
                f"A smaller {option('rebalance.lot')} or {option('rebalance.min_trade')} may mend"
                " that."
            )
        for limit in self._broken(weights):
            places = self._culprits(limit, weights)
            named = listing(f"{self._names[at]} at {percent(weights[at])}" for at in places)
            yield Notice(
                f"The orders break the limit {limit.name}: they leave {named}. {cause}",
                "limit-after-rounding",
                assets=[self._names[at] for at in places],
                setting="rebalance.buy_only" if buy_only else "rebalance.lot",
            )

    def _bounds(self) -> tuple[Array, Array]:
        low, high = np.full((2, len(self._names)), [[-np.inf], [np.inf]])
        for limit in self._limits:
            if isinstance(limit, Bound) and not self._on_cash(limit):
                low[limit.assets] = np.maximum(low[limit.assets], limit.lower)
                high[limit.assets] = np.minimum(high[limit.assets], limit.upper)
            elif isinstance(limit, Size):
                long, short = (limit.assets[s * self._target[limit.assets] > _MET] for s in (1, -1))
                low[long] = np.maximum(low[long], limit.least)
                high[short] = np.minimum(high[short], -limit.least)
        return low, high

    def _bounded(self, lines: Sequence[Line], low: Array, high: Array) -> list[Line]:
        bounded = list(lines)
        for line, at in self._places.items():
            floor, ceiling = exact(low[at] - _MET), exact(high[at] + _MET)
            bounded[line] = replace(
                lines[line], floor=floor * self._whole, ceiling=ceiling * self._whole
            )
        return bounded

    def _weights(self, lines: Sequence[Line], trades: Sequence[Decimal]) -> Array:
        weights = np.zeros(len(self._names))
        for line, at in self._places.items():
            weights[at] = (lines[line].held + trades[line]) * lines[line].price / self._whole
        return weights

    def _broken(self, weights: Array) -> list[Limit]:
        return [limit for limit in self._limits if self._miss(limit, weights) > SHOWN]

    def _miss(self, limit: Limit, weights: Array) -> float:
        return limit.violation(self._problem.with_cash(weights))

    def _on_cash(self, limit: Limit) -> bool:
        return isinstance(limit, Bound) and limit.assets[0] == len(self._names)

    def _slope(self, limit: Limit) -> Array:
        """How a limit on several assets tightens as each weight rises from its target."""
        size = len(self._names)
        if isinstance(limit, Row):
            return limit.coefficients[:size]
        if isinstance(limit, Bound) and self._on_cash(limit):
            return np.full(size, 1.0 if limit.lower > -np.inf else -1.0)
        if isinstance(limit, Cone):
            reading = limit.measure.read(self._problem.with_cash(self._target) - limit.centre)
            gradient: Array = reading.gradients(np.arange(size))[reading.values.argmax()]
            return gradient - float(limit.tilt[size:].sum())
        if isinstance(limit, Distance):
            return self._target - limit.centre
        return np.zeros(size)

    def _culprits(self, limit: Limit, weights: Array) -> list[int]:
        """The assets that break a bound, or whose rounding does most to break another limit."""
        error = weights - self._target
        if isinstance(limit, Bound | Size) and not self._on_cash(limit):
            own = (replace(limit, assets=limit.assets[[at]]) for at in range(len(limit.assets)))
            return [int(each.assets[0]) for each in own if each.violation(weights) > SHOWN]
        harm = error * self._slope(limit)
        harm = harm if harm.max() > 0 else np.abs(error)
        return [int(at) for at in np.argsort(-harm)[:3] if harm[at] > 0]
