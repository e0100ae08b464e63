"""The robust ratio and its limits, as arrays that the solver and the certificate both read."""

from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property
from math import isclose
from typing import Any, NamedTuple

import numpy as np

from sharpe.arrays import Array, largest, smallest
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.limits import (
    Cone,
    Count,
    Distance,
    Limit,
    Row,
    Size,
    Spread,
    Target,
    worst_violation,
)
from sharpe.portfolio.linear import Minimum, Region
from sharpe.portfolio.named_limits import named_limits
from sharpe.portfolio.pieces import cut
from sharpe.portfolio.ranges import FAR, cash_rules, finite_bounds, reach
from sharpe.portfolio.risk import RISKS, Reading, RiskMeasure, Volatility
from sharpe.portfolio.risk.adapters import AtLeast, WithCash
from sharpe.scenarios.scenario_set import ScenarioSet

# A risk below this share of the largest asset's is rounding.
_RISKLESS = 1e-7
_LONG_ONLY = Constraints()


class Readings(NamedTuple):
    """Every measure of a problem at some weights."""

    risk: Reading
    mean_error: Reading | None
    cones: list[Reading]


class Problem:
    """Maximise (min(`gain`) − `mean_error`) / max(`risk`) over `region`, within `cones`.

    With a `target`, maximise the numerator alone. All vectors of weights are positions: the
    `size` assets, followed by cash if `has_cash`. `gain` and `region` are in terms of `pieces`.
    The limits on the count and size of holdings are not part of `region`.
    """

    _last_readings: tuple[bytes, Readings] | None

    def __init__(self, scenarios: ScenarioSet, constraints: Constraints | None) -> None:
        if not isinstance(scenarios, ScenarioSet):
            raise InputError(
                f"Expected a ScenarioSet, not a {type(scenarios).__name__}. "
                "Make one with sharpe.build_scenarios(returns)."
            )
        if not isinstance(constraints, Constraints | None):
            raise InputError("constraints must be a sharpe.Constraints(...), or None.")
        self.scenarios = scenarios
        self.constraints = given = constraints or _LONG_ONLY
        self.universe = universe = Universe(scenarios.assets)
        self.size = len(scenarios.assets)
        self.has_cash = bool(given.min_cash) or given.target_volatility is not None
        nothing = np.zeros(self.size)
        held = universe.vector(given.current, "current") if given.current else nothing
        self.current, self.cost_rates = self.with_cash(held), nothing
        if given.trading_cost:
            rates = universe.vector(given.trading_cost, "trading_cost")
            self.cost_rates = rates / given.holding_years
        self.has_costs = bool(np.count_nonzero(self.cost_rates))
        self.excess = scenarios.means - scenarios.risk_free[:, None]
        self.largest_excess = largest(abs(self.excess))
        self.risk = self.on_positions(RISKS[given.risk].measure(scenarios))
        ellipsoid = scenarios.mean_ellipsoid
        self.mean_error = None if ellipsoid is None else self.on_positions(Volatility(ellipsoid))
        self.sizes = self.risk.sizes
        self.riskless = _RISKLESS * largest(self.sizes)
        self.loan_rate = (given.max_borrowing and given.borrowing_spread) or 0.0
        self.subsidy = 0.0  # what `aimed` adds to the ratio
        self._impose(named_limits(self))
        at_far = smallest(self.lower) <= -FAR or largest(self.upper) >= FAR
        self.is_cut = at_far and reach(self._rules, len(self.current)) > FAR

    def with_cash(self, weights: Array) -> Array:
        """The positions that hold these weights of the assets."""
        return np.append(weights, 1 - weights.sum()) if self.has_cash else weights

    def positions(self, weights: Any, what: str = "weights") -> Array:
        """The positions that hold anyone's weights, by name or in the assets' order."""
        return self.with_cash(self.universe.weights(weights, what))

    def padded(self, values: Array) -> Array:
        """Numbers by asset, with a 0 for cash."""
        if not self.has_cash:
            return values
        return np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1)

    def on_positions(self, measure: RiskMeasure) -> RiskMeasure:
        return WithCash(measure) if self.has_cash else measure

    def nears_cut(self, weights: Array) -> bool:
        """Whether the limits as given allow weights beyond ±`FAR`, and `weights` head that way."""
        return self.is_cut and bool(np.abs(weights).max() > FAR / 2)

    def under(self, limits: Iterable[Limit]) -> "Problem":
        """The same objective under other limits."""
        other = copy(self)
        other._impose(tuple(limits))
        return other

    @property
    def relaxed(self) -> "Problem":
        """The problem without its limits on the count and size of holdings."""
        return self._without_holdings_limits or self

    @cached_property
    def _without_holdings_limits(self) -> "Problem | None":
        # Not `self`: in a cycle, its scenarios would stay in memory until the next collection.
        convex = [limit for limit in self.limits if not isinstance(limit, Count | Size)]
        return None if len(convex) == len(self.limits) else self.under(convex)

    @cached_property
    def uncapped(self) -> "Problem":
        """The problem without the target's cap on risk. Cash stays as free as it was."""
        return self.under(limit for limit in self.limits if limit is not self.target)

    @property
    def is_smooth(self) -> bool:
        """Whether there is one mean, one risk scenario and no limit but bounds."""
        single = len(self.gain.values) == len(self.risk) == 1
        return single and self.mean_error is None and not self.cones and not self.row_limits

    @property
    def invested(self) -> tuple[float, float]:
        """The least and the most that the assets' weights may sum to."""
        return (1 - self.upper[-1].item(), 1 - self.lower[-1].item()) if self.has_cash else (1, 1)

    @property
    def floor(self) -> float:
        """A lower bound, possibly 0, on the risk of any allowed portfolio."""
        return self.risk.floor * max(self.invested[0], 0.0)

    @property
    def merits(self) -> Array:
        """Each asset's worst return over its risk: a first guess at which will be held."""
        return np.asarray(self.excess.min(axis=0) / self.sizes)

    @property
    def typical_ratio(self) -> float:
        """The largest ratio of one asset in size, which sets the scale of tolerances."""
        return largest(abs(self.excess) / self.sizes)

    def least_risk(self) -> "Problem":
        """The problem with a numerator of 1, whose best ratio has the least risk."""
        other = self._variant()
        other.gain, other.mean_error = Minimum(np.ones(1), np.zeros((1, len(self.pieces)))), None
        return other

    def aimed(self, subsidy: float) -> "Problem":
        """The ratio (h + subsidy·v) / max(g, v), for the target v.

        Up to v it ranks portfolios by return, and past v it falls if `subsidy` is large enough.
        Its optimum is then the most return within the target.
        """
        assert self.target is not None
        other = self.uncapped._variant()
        other.risk, other.subsidy = AtLeast(self.risk, self.target.most), subsidy
        other.gain = self.gain._replace(values=self.gain.values + subsidy * self.target.most)
        return other

    def worst_violation(self, weights: Array) -> tuple[float, str]:
        """The largest miss of any limit, and its name."""
        return worst_violation(self._rules, weights)

    def cost(self, weights: Array) -> float:
        """The annual cost of trading to `weights`, and of borrowing above the risk-free rate."""
        cost = 0.0
        if self.has_costs:
            cost = float(self.cost_rates.dot(abs(weights - self.current)[: self.size]))
        if self.loan_rate:
            cost += self.loan_rate * max(-float(weights[-1]), 0.0)
        return cost

    def excess_returns(self, weights: Array) -> Array:
        """In each mean scenario, after costs and the worst of the box and the ellipsoid."""
        loss, own = self.cost(weights), weights[: self.size]
        if (box := self.scenarios.mean_box) is not None:
            loss += float(box.dot(abs(own)))
        if (ellipsoid := self.scenarios.mean_ellipsoid) is not None:
            loss += Volatility(ellipsoid).read(own).values.item()
        returns: Array = self.excess.dot(own)
        return returns - loss if loss else returns

    def readings(self, weights: Array) -> Readings:
        # A pass over a large factor form is dear, and the same weights are often asked twice.
        key, last = weights.tobytes(), self._last_readings
        if last is not None and last[0] == key:
            return last[1]
        risk = self.risk.read(weights)
        readings = Readings(
            risk,
            None if self.mean_error is None else self.mean_error.read(weights),
            [risk if c is self.target else c.measure.read(weights - c.centre) for c in self.cones],
        )
        self._last_readings = key, readings
        return readings

    def worst_risk(self, weights: Array) -> float:
        """The largest over the scenarios."""
        return largest(self.readings(weights).risk.values)

    def ratio(self, weights: Array) -> float:
        """What is maximised. Under a target the denominator is the target itself."""
        risk, error, _ = self.readings(weights)
        gain = self.gain.at(self.pieces.lift(weights))
        if error is not None:
            gain -= error.values.item()
        if self.target is not None:
            return gain / self.target.most
        return gain / max(largest(risk.values), self.riskless)

    def most_risk(self) -> float:
        """An upper bound on the risk of any allowed portfolio."""
        leverage = 1 - 2 * float(self.lower.clip(max=0.0).sum())
        for limit in self.limits:
            if isinstance(limit, Distance):
                leverage = min(leverage, limit.most + float(np.abs(limit.centre).sum()))
        return leverage * float(self.sizes.max())

    def _variant(self) -> "Problem":
        other = copy(self)
        other._forget()
        return other

    def _forget(self) -> None:
        vars(self).pop("_without_holdings_limits", None)
        vars(self).pop("uncapped", None)
        self._last_readings = None

    def _impose(self, limits: tuple[Limit, ...]) -> None:
        self._forget()
        self.limits = self._rules = limits
        if self.has_cash:
            self._rules += cash_rules(self.constraints, limits, self.size)
        self.lower, self.upper = finite_bounds(self._rules, len(self.current))
        self.row_limits: list[Row | Distance] = []
        self.cones: list[Cone] = []
        for limit in limits:
            if isinstance(limit, Row | Distance):
                self.row_limits.append(limit)
            elif isinstance(limit, Spread) and (rows := [*self._equal_weights(limit)]):
                self.row_limits += rows
            elif isinstance(limit, Cone):
                self.cones.append(limit)
        self.target = next((cone for cone in self.cones if isinstance(cone, Target)), None)

        penalties = [(self.current[: self.size], self.cost_rates)] if self.has_costs else []
        if (box := self.scenarios.mean_box) is not None:
            penalties.append((np.zeros(len(box)), box))
        centres = [limit.centre for limit in self.row_limits if isinstance(limit, Distance)]
        kinks = [self.padded(centre) for centre in (*centres, *(c for c, _ in penalties))]
        if self.loan_rate:
            kinks.append(self.padded(self.lower[: self.size]))
        self.pieces = pieces = cut(self.lower, self.upper, kinks)

        slopes, values = pieces.linear(self.padded(self.excess))
        for centre, rates in penalties:
            loss, constant = pieces.distance(self.padded(centre), self.padded(rates))
            slopes, values = slopes - loss, values - constant
        if self.loan_rate:
            slopes = slopes + self.loan_rate * ((pieces.owner == self.size) & (pieces.lower < 0))
        self.gain = Minimum(values, slopes)
        self.region = Region(pieces.lower, pieces.upper, *self._rows(), pieces.total)

    def _rows(self) -> tuple[Array, Array]:
        pieces, count = self.pieces, len(self.row_limits)
        rows, most = np.empty((count, len(pieces))), np.empty(count)
        for place, limit in enumerate(self.row_limits):
            if isinstance(limit, Row):
                rows[place], start = pieces.linear(limit.coefficients / limit.unit)
                most[place] = limit.most / limit.unit - start
            else:
                counted = self.padded(np.ones(self.size))
                rows[place], constant = pieces.distance(self.padded(limit.centre), counted)
                most[place] = limit.most - constant
        return rows, most

    def _equal_weights(self, limit: Spread) -> Iterator[Row]:
        """With no asset to spare the cone shrinks to a line, which no tangent describes."""
        holdable = ((self.lower < 0) | (self.upper > 0))[: self.size]
        if isclose(count := int(holdable.sum()), limit.count, rel_tol=1e-9):
            for place in holdable.nonzero()[0]:
                row = self.padded(holdable / -count)
                row[place] += 1
                yield Row(limit.name, row, 0.0)
