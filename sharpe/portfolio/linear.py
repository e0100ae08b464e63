"""Linear programs that maximise a sum of minima, and the bounds that their multipliers prove."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import SolverError

_ACTIVE = 1e-7
_ROUNDING = 1e-14


class Region(NamedTuple):
    """lower ≤ z ≤ upper, which are finite, rows·z ≤ limits and Σz = total."""

    lower: Array
    upper: Array
    rows: Array
    limits: Array
    total: float

    def around(self, point: Array) -> "Region":
        """The steps from `point` that end in the region."""
        slack, shortfall = self.limits - self.rows @ point, self.total - float(point.sum())
        return Region(self.lower - point, self.upper - point, self.rows, slack, shortfall)

    def cut(self, rows: Array, limits: Array) -> "Region":
        return self._replace(
            rows=np.vstack([self.rows, rows]), limits=np.append(self.limits, limits)
        )


class Minimum(NamedTuple):
    """The concave function min_i (values_i + slopes_i·z)."""

    values: Array
    slopes: Array

    def at(self, point: Array) -> float:
        return float((self.values + self.slopes @ point).min())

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
    prices = np.maximum(prices, 0.0)
    bound, gains = float(prices @ region.limits), -(prices @ region.rows)
    size = float(prices.sum())
    for term, share in zip(terms, shares, strict=True):
        slopes = share @ term.slopes
        bound += float(share @ term.values)
        gains += slopes
        size += float(np.abs(slopes).max())
    # The best price of the budget is the gain of the last variable filled, going from the best.
    order = np.argsort(-gains)
    room = (region.upper - region.lower)[order].cumsum()
    last = room.searchsorted(region.total - region.lower.sum() - 1e-10)
    price = float(gains[order[min(last, len(order) - 1)]])
    reduced = gains - price
    bound += price * region.total
    bound += float(np.maximum(reduced * region.lower, reduced * region.upper).sum())
    return Proof(bound + _ROUNDING * size, shares, prices, reduced)


def prove_at_origin(terms: Sequence[Minimum], region: Region) -> Proof:
    """The proof from the optimality conditions at z = 0. It is tight if 0 is a regular optimum."""
    if not len(region.limits) and all(len(term.values) == 1 for term in terms):
        return prove(terms, region, [np.ones(1)] * len(terms), region.limits)
    free = ((region.lower < -1e-9) & (region.upper > 1e-9)).nonzero()[0]
    sizes = [float(np.abs(term.slopes).max()) for term in terms]
    unit = max(sizes) or 1.0
    active = [
        (term.values <= term.values.min() + _ACTIVE * size).nonzero()[0]
        for term, size in zip(terms, sizes, strict=True)
    ]
    tight = (region.limits <= _ACTIVE).nonzero()[0]
    # One equation for each free variable, and one for each sum of shares.
    system = np.zeros((sum(map(len, active)) + len(tight) + 1, len(free) + len(terms)))
    target = np.zeros(len(free) + len(terms))
    target[len(free) :] = 1
    spans, start = [], 0
    for place, (term, rows) in enumerate(zip(terms, active, strict=True)):
        spans.append(span := slice(start, start := start + len(rows)))
        system[span, : len(free)] = term.slopes[rows][:, free] / unit
        system[span, len(free) + place] = 1
    system[start:-1, : len(free)] = -region.rows[tight][:, free]
    system[-1, : len(free)] = -1
    if len(tight) or start > len(terms):
        solution = np.linalg.lstsq(system.T, target, rcond=1e-12)[0]
    else:
        solution = np.ones(len(system))
    shares = [np.zeros(len(term.values)) for term in terms]
    for share, rows, span in zip(shares, active, spans, strict=True):
        share[rows] = solution[span]
    prices = np.zeros(len(region.limits))
    prices[tight] = unit * solution[start:-1]
    return prove(terms, region, shares, prices)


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
        return np.ones(1)
    shares = np.maximum(shares, 0.0)
    total = shares.sum()
    return shares / total if total > 0 else np.full(len(shares), 1 / len(shares))
