"""Linear programs that maximise a sum of minima, and the bounds that their multipliers prove."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sharpe.arrays import Array, largest, smallest, total
from sharpe.errors import SolverError

_ACTIVE = 1e-7
_ROUNDING = 1e-14
# Up to this condition number the normal equations lose nothing that a bound would show.
_WELL_POSED = 1e7


class Region(NamedTuple):
    """lower ≤ z ≤ upper, which are finite, rows·z ≤ limits and Σz = total."""

    lower: Array
    upper: Array
    rows: Array
    limits: Array
    total: float

    def around(self, point: Array) -> "Region":
        """The steps from `point` that end in the region."""
        lower, upper, rows, limits, budget = self
        slack = limits - rows.dot(point) if len(limits) else limits
        return Region(lower - point, upper - point, rows, slack, budget - total(point))

    def cut(self, rows: Array, limits: Array) -> "Region":
        return self._replace(
            rows=np.vstack([self.rows, rows]), limits=np.append(self.limits, limits)
        )


class Minimum(NamedTuple):
    """The concave function min_i (values_i + slopes_i·z)."""

    values: Array
    slopes: Array

    def at(self, point: Array) -> float:
        return smallest(self.values + self.slopes.dot(point))

    def times(self, factor: float) -> "Minimum":
        return Minimum(factor * self.values, factor * self.slopes)


class Proof(NamedTuple):
    """An upper bound on the maximum, with the multipliers that give it."""

    bound: float
    shares: list[Array]  # of each minimum's rows; each sums to 1
    prices: Array  # of the region's rows
    reduced: Array  # what one more of each variable would gain at those prices


def prove(terms: Sequence[Minimum], region: Region, shares: list[Array], prices: Array) -> Proof:
    """Weak duality. The bound holds whatever the multipliers, so no solver has to be trusted."""
    shares = [_on_simplex(share) for share in shares]
    lower, upper, rows, limits, budget = region
    bound = size = 0.0
    gains = np.zeros(len(lower))
    if len(prices):
        prices = np.maximum(prices, 0.0)
        bound, gains, size = float(prices.dot(limits)), -prices.dot(rows), total(prices)
    for term, share in zip(terms, shares, strict=True):
        slopes = share.dot(term.slopes)
        bound += float(share.dot(term.values))
        gains += slopes
        size += largest(abs(slopes))
    # The best price of the budget is the gain of the last variable filled, going from the best.
    order = (-gains).argsort()
    last = (upper - lower)[order].cumsum().searchsorted(budget - total(lower) - 1e-10)
    price = gains.item(order[min(int(last), len(order) - 1)])
    reduced = gains - price
    bound += price * budget + total(np.maximum(reduced * lower, reduced * upper))
    return Proof(bound + _ROUNDING * size, shares, prices, reduced)


def prove_at_origin(terms: Sequence[Minimum], region: Region) -> Proof:
    """The proof from the optimality conditions at z = 0. It is tight if 0 is a regular optimum."""
    shares, prices = [np.zeros(len(term.values)) for term in terms], np.zeros(len(region.limits))
    if not len(prices) and sum(map(len, shares)) == len(terms):
        return prove(terms, region, shares, prices)
    sizes = [largest(abs(term.slopes)) for term in terms]
    active = [
        (term.values <= smallest(term.values) + _ACTIVE * size).nonzero()[0]
        for term, size in zip(terms, sizes, strict=True)
    ]
    tight = (region.limits <= _ACTIVE).nonzero()[0]
    start, count, unit = 0, sum(map(len, active)), max(sizes) or 1.0
    if count == len(terms) and not len(tight):
        for share, rows in zip(shares, active, strict=True):
            share[rows] = 1.0
        return prove(terms, region, shares, prices)

    # One equation for each free variable, and one for each sum of shares.
    free = (np.minimum(-region.lower, region.upper) > 1e-9).nonzero()[0]
    system = np.zeros((count + len(tight) + 1, len(free) + len(terms)))
    target = np.zeros(len(free) + len(terms))
    target[len(free) :] = 1.0
    spans = []
    for place, (term, rows) in enumerate(zip(terms, active, strict=True)):
        spans.append(span := slice(start, start := start + len(rows)))
        system[span, : len(free)] = term.slopes.take(rows, axis=0).take(free, axis=1) / unit
        system[span, len(free) + place] = 1.0
    if len(tight):
        system[count:-1, : len(free)] = -region.rows[tight][:, free]
    system[-1, : len(free)] = -1.0
    solution = _least_squares(system, target)
    for share, rows, span in zip(shares, active, spans, strict=True):
        share[rows] = solution[span]
    if len(tight):
        prices[tight] = unit * solution[count:-1]
    return prove(terms, region, shares, prices)


def _least_squares(rows: Array, target: Array) -> Array:
    """The shortest mix of `rows` that comes nearest to `target`."""
    if len(rows) <= len(target):
        products = rows.dot(rows.T)
        try:
            inverse = np.linalg.inv(products)
        except np.linalg.LinAlgError:
            pass
        else:
            if largest(abs(inverse)) * largest(products) < _WELL_POSED:
                mix = inverse.dot(rows.dot(target))
                # A second pass wins back the digits that squaring the rows lost.
                return np.asarray(mix + inverse.dot(rows.dot(target - mix.dot(rows))))
    return np.asarray(np.linalg.lstsq(rows.T, target, rcond=1e-12)[0])


def maximise(terms: Sequence[Minimum], region: Region) -> tuple[Array, Proof] | None:
    """A maximiser of the sum of `terms` with its proof, or None if the region is empty."""
    from scipy.optimize import linprog

    size, count = len(region.lower), len(terms)
    units = np.array([np.abs(term.slopes).max() or 1.0 for term in terms])
    unit = units.max(initial=0.0) or 1.0
    rows = [np.hstack([region.rows, np.zeros((len(region.rows), count))])]
    limits = [region.limits]
    for term, own, marker in zip(terms, units, np.eye(count), strict=True):
        rows.append(np.hstack([-term.slopes / own, np.tile(marker, (len(term.values), 1))]))
        limits.append((term.values - term.values.min()) / own)
    box: Any = np.vstack([np.column_stack(region[:2]), np.tile([-np.inf, np.inf], (count, 1))])
    for tolerance in (1e-10, 1e-8):
        answer = linprog(
            np.append(np.zeros(size), -units / unit),
            A_ub=np.vstack(rows),
            b_ub=np.concatenate(limits),
            A_eq=np.append(np.ones(size), np.zeros(count))[None],
            b_eq=[region.total],
            bounds=box,
            method="highs-ds",
            options={
                "presolve": False,
                "primal_feasibility_tolerance": tolerance,
                "dual_feasibility_tolerance": tolerance,
            },
        )
        if answer.status == 2:
            return None
        if answer.status == 0:
            ends = np.cumsum([len(part) for part in limits])[:-1]
            prices, *shares = np.split(-answer.ineqlin.marginals, ends)
            return np.asarray(answer.x)[:size], prove(terms, region, shares, unit * prices)
    raise SolverError(f"A linear program failed: {answer.message} Check the scale of the inputs.")


def _on_simplex(shares: Array) -> Array:
    if len(shares) == 1:
        return np.array([1.0])
    whole = total(shares := np.maximum(shares, 0.0))
    return shares / whole if whole > 0 else np.full(len(shares), 1 / len(shares))
