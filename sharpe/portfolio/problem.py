"""The robust ratio and its limits, as arrays that the solver and the certificate both read."""

from collections.abc import Iterable
from copy import copy
from functools import cached_property
from math import sqrt
from typing import NamedTuple

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.limits import (
    Bound,
    Count,
    Distance,
    Limit,
    Row,
    Size,
    Tracking,
    worst_violation,
)
from sharpe.portfolio.linear import Minimum, Region
from sharpe.portfolio.named_limits import named_limits
from sharpe.portfolio.pieces import Pieces
from sharpe.scenarios.covariances import Covariances
from sharpe.scenarios.scenario_set import ScenarioSet

# No weight beyond this is considered: a proof's error grows with the width of the bounds.
FAR = 1e3
# A volatility below this share of the largest asset's is rounding.
_RISKLESS = 1e-7


class Norms(NamedTuple):
    """The volatilities in each scenario, then the ellipsoid's and the tracking error if any."""

    values: Array
    products: Array  # A x, which is the gradient times the value

    def gradients(self, assets: Indices) -> Array:
        positive = self.values if self.values.all() else np.where(self.values, self.values, np.inf)
        return self.products.take(assets, axis=1) / positive[:, None]


class Problem:
    """Maximise (min(`gain`) − the ellipsoid's norm) / max(volatilities) over `region`.

    `gain` and `region` are in terms of `pieces`. The limits on the count and size of holdings
    are not part of `region`.
    """

    _last_norms: tuple[object, Norms] | None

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
        self.current = universe.vector(given.current or 0.0, "current")
        self.cost_rates = universe.vector(given.trading_cost, "trading_cost") / given.holding_years
        self.has_costs = bool(self.cost_rates.any())
        self.excess = scenarios.means - scenarios.risk_free[:, None]
        self.ellipsoid = scenarios.mean_ellipsoid
        self.volatilities = np.sqrt(scenarios.risk.variances.max(axis=0))
        self.riskless = _RISKLESS * float(self.volatilities.max())
        self._impose(named_limits(given, scenarios, universe, self.current))
        at_far = self.lower.min() <= -FAR or self.upper.max() >= FAR
        self.is_cut = bool(at_far) and _reach(self.limits, len(self.current)) > FAR

    def nears_cut(self, weights: Array) -> bool:
        """Whether the limits as given allow weights beyond ±`FAR`, and `weights` head that way."""
        return self.is_cut and bool(np.abs(weights).max() > FAR / 2)

    def under(self, limits: Iterable[Limit]) -> "Problem":
        """The same ratio under other limits."""
        other = copy(self)
        other._impose(tuple(limits))
        return other

    @cached_property
    def relaxed(self) -> "Problem":
        """The problem without its limits on the count and size of holdings."""
        convex = [limit for limit in self.limits if not isinstance(limit, Count | Size)]
        return self if len(convex) == len(self.limits) else self.under(convex)

    @property
    def is_smooth(self) -> bool:
        """Whether there is one mean, one covariance and no limit but bounds."""
        single = len(self.gain.values) == len(self.scenarios.risk) == len(self.forms()) == 1
        return single and not self.row_limits

    def least_risk(self) -> "Problem":
        """The problem with a numerator of 1, whose best ratio has the least volatility."""
        other = copy(self)
        other.gain, other.ellipsoid = Minimum(np.ones(1), np.zeros((1, len(self.pieces)))), None
        return other

    def subsidised(self, amount: float) -> "Problem":
        """The problem with `amount` added to every return, for other points of the frontier."""
        other = copy(self)
        other.gain = self.gain._replace(values=self.gain.values + amount)
        return other

    def violation(self, weights: Array) -> float:
        return worst_violation(self.limits, weights)[0]

    def cost(self, weights: Array) -> float:
        """The annual cost of trading to `weights`."""
        return float(self.cost_rates @ np.abs(weights - self.current)) if self.has_costs else 0.0

    def excess_returns(self, weights: Array) -> Array:
        """In each mean scenario, after costs and the worst of the box and the ellipsoid."""
        loss = self.cost(weights)
        if (box := self.scenarios.mean_box) is not None:
            loss += float(box @ np.abs(weights))
        if (ellipsoid := self.scenarios.mean_ellipsoid) is not None:
            loss += sqrt(max(float(ellipsoid.times(weights)[0] @ weights), 0.0))
        return self.excess @ weights - loss

    def forms(self) -> list[tuple[Covariances, Array | float]]:
        """The matrices and centres of the `Norms`."""
        forms: list[tuple[Covariances, Array | float]] = [(self.scenarios.risk, 0.0)]
        if self.ellipsoid is not None:
            forms.append((self.ellipsoid, 0.0))
        if self.tracking is not None:
            forms.append((self.tracking.risk, self.tracking.benchmark))
        return forms

    def norms(self, weights: Array) -> Norms:
        # A pass over a large factor form is dear, and the same weights are often asked twice.
        key, last = (weights.tobytes(), self.ellipsoid is None), self._last_norms
        if last is not None and last[0] == key:
            return last[1]
        products, variances = [], []
        for risk, centre in self.forms():
            products.append(risk.times(offset := weights - centre))
            variances.append(products[-1] @ offset)
        norms = Norms(np.sqrt(np.maximum(np.concatenate(variances), 0.0)), np.concatenate(products))
        self._last_norms = key, norms
        return norms

    def volatility(self, weights: Array) -> float:
        """The largest over the covariance scenarios."""
        return float(self.norms(weights).values[: len(self.scenarios.risk)].max())

    def ratio(self, weights: Array) -> float:
        """The ratio that the solver maximises."""
        values, count = self.norms(weights).values, len(self.scenarios.risk)
        gain = self.gain.at(self.pieces.lift(weights))
        if self.ellipsoid is not None:
            gain -= float(values[count])
        return gain / max(float(values[:count].max()), self.riskless)

    def most_volatility(self) -> float:
        """An upper bound on the volatility of any allowed portfolio."""
        leverage = 1 - 2 * float(self.lower.clip(max=0.0).sum())
        for limit in self.limits:
            if isinstance(limit, Distance):
                leverage = min(leverage, limit.most + float(np.abs(limit.centre).sum()))
        return leverage * float(self.volatilities.max())

    def _impose(self, limits: tuple[Limit, ...]) -> None:
        vars(self).pop("relaxed", None)
        self._last_norms = None
        self.limits = limits
        self.tracking = next((limit for limit in limits if isinstance(limit, Tracking)), None)
        distances = [limit for limit in limits if isinstance(limit, Distance)]
        self.lower, self.upper = _finite_bounds(limits, distances, len(self.current))
        penalties = [(self.current, self.cost_rates)] if self.has_costs else []
        if (box := self.scenarios.mean_box) is not None:
            penalties.append((np.zeros(len(box)), box))
        kinks = [limit.centre for limit in distances] + [centre for centre, _ in penalties]
        self.pieces = pieces = Pieces(self.lower, self.upper, kinks)

        slopes, values = pieces.linear(self.excess)
        for centre, rates in penalties:
            loss, constant = pieces.distance(centre, rates)
            slopes, values = slopes - loss, values - constant
        self.gain = Minimum(values, slopes)

        self.row_limits = [limit for limit in limits if isinstance(limit, Row | Distance)]
        rows, most = np.empty((len(self.row_limits), len(pieces))), np.empty(len(self.row_limits))
        for place, limit in enumerate(self.row_limits):
            if isinstance(limit, Row):
                rows[place], start = pieces.linear(limit.coefficients / limit.unit)
                most[place] = limit.most / limit.unit - start
            else:
                rows[place], constant = pieces.distance(limit.centre, np.ones(len(self.current)))
                most[place] = limit.most - constant
        self.region = Region(pieces.lower, pieces.upper, rows, most, pieces.total)


_LONG_ONLY = Constraints()


def _reach(limits: tuple[Limit, ...], size: int) -> float:
    """The largest weight, long or short, that bounds, leverage and turnover allow."""
    # Wider bounds are as good as none, and would swamp the sums below.
    lower, upper = np.full(size, -(FAR**3)), np.full(size, FAR**3)
    for limit in limits:
        if isinstance(limit, Bound):
            lower[limit.assets] = np.maximum(lower[limit.assets], limit.lower)
            upper[limit.assets] = np.minimum(upper[limit.assets], limit.upper)
        elif isinstance(limit, Distance):
            net = 1 - float(limit.centre.sum())
            lower = np.maximum(lower, limit.centre - (limit.most - net) / 2)
            upper = np.minimum(upper, limit.centre + (limit.most + net) / 2)
    lowest = np.maximum(lower, 1 - (upper.sum() - upper))
    highest = np.minimum(upper, 1 - (lower.sum() - lower))
    return float(max(-lowest.min(), highest.max()))


def _finite_bounds(
    limits: tuple[Limit, ...], distances: list[Distance], size: int
) -> tuple[Array, Array]:
    """The tightest bounds. Implied ones are set 1 too wide, so that they never take a price."""
    lower, upper = np.full(size, -FAR), np.full(size, FAR)
    for limit in limits:
        if isinstance(limit, Bound):
            lower[limit.assets] = np.maximum(lower[limit.assets], limit.lower)
            upper[limit.assets] = np.minimum(upper[limit.assets], limit.upper)
    for distance in distances:
        lower = np.maximum(lower, np.minimum(distance.centre - distance.most - 1, upper))
        upper = np.minimum(upper, np.maximum(distance.centre + distance.most + 1, lower))
    return lower, np.minimum(upper, lower + max(2 - float(lower.sum()), 1.0))
