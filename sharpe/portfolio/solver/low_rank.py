"""The QP of a Newton step whose Hessian is a diagonal plus factors, without forming it.

Each round guesses which pieces rest on a bound, solves for the others through the factors, and
corrects every wrong guess at once: a primal-dual active-set method. The few general rows are left
to DAQP, in a QP of their own size.

Far from the optimum a Newton step overshoots into needless leverage. A risk doubles with the
weights, so its curvature at the step's end is that at the start times t = 1 + growth·move. The
Hessian is divided by that t, which makes the step exact for a single scenario.
"""

import numpy as np

from sharpe.arrays import Array, Indices, Mask, largest
from sharpe.errors import SolverError
from sharpe.portfolio.solver.quadratic import ActiveSet
from sharpe.portfolio.solver.woodbury import LowRank

# The guesses settle in a dozen rounds or so, or else they cycle.
_MOST_ROUNDS = 30
# A move this far past its bound, or a slope this far to the wrong side of 0, is rounding.
_PAST, _WRONG = 1e-13, 1e-11
# A long step is followed by another, which can finish the guessing. So it is good enough once few
# pieces wait to be freed, and the kinks that were crossed cost a small part of what it gains.
_LONG, _FEW, _SMALL_LOSS = 1e-3, 0.1, 0.3
# t need only be right to this share, which a few secant steps achieve.
_NEAR, _MOST_SECANTS = 0.01, 4


class LowRankQuadratic:
    """A QP laid out as for `Quadratic`: the pieces of assets, in order, then two more variables."""

    def __init__(self, owner: Indices, rows: Array, lower: Array, upper: Array) -> None:
        """The arrays are read again after each `pose`."""
        self._owner, self._same = owner, owner[1:] == owner[:-1]
        self._rows, self._lower, self._upper = rows, lower, upper
        self._guess: tuple[Mask, Mask] | None = None
        self._small = ActiveSet()

    def pose(self, hessian: LowRank, last: tuple[float, float], growth: Array) -> None:
        """`last` holds the curvatures of the two last variables."""
        self._hessian, self._growth = hessian, growth
        self._small_hessian = np.diag([1.0] * len(self._rows) + [*last])
        self._face = b""

    def solve(self, linear: Array) -> tuple[Array, Array]:
        width, same = len(self._owner), self._same
        lower, upper = self._lower[:width], self._upper[:width]
        # The last answer's bounds are a good guess. The first guess is that nothing changes.
        low, high = self._guess or (lower >= 0, upper <= 0)
        for _ in range(_MOST_ROUNDS):
            free = ~(low | high)
            if (face := low.tobytes() + high.tobytes()) != self._face:
                self._enter(free, np.where(low, lower, upper) * ~free)
                self._face = face
            point, prices, scale = self._on_face(linear, free)
            move = point[:width]
            costs = (linear + prices.dot(self._rows))[:width]
            slopes = self._product(move) / scale + costs
            under, over = free & (move < lower - _PAST), free & (move > upper + _PAST)
            rising, falling = low & (slopes < -_WRONG), high & (slopes > _WRONG)
            # Only the pieces on either side of an asset's weight can move, and one at a time.
            rising[1:] &= ~same | high[:-1]
            falling[:-1] &= ~same | (low[1:] & ~rising[1:])
            self._guess = (low & ~rising) | under, (high & ~falling) | over
            if not (under | over | rising | falling).any():
                return point, np.append(np.where(low, -1.0, 1.0) * abs(slopes) * ~free, prices)
            low, high = self._guess
            nearly = np.count_nonzero(rising | falling) < _FEW * np.count_nonzero(free)
            kept = self._spilt(move) if nearly and move.dot(move) > _LONG**2 else None
            if kept is not None and costs.dot(kept - move) < -_SMALL_LOSS * linear.dot(point):
                return np.append(kept, point[width:]), np.append(np.zeros(width), prices)
        raise SolverError("the bounds of a Newton step did not settle")

    def _spilt(self, move: Array) -> Array | None:
        """The same weights, with each excess passed to the next piece. None if there is none."""
        lower, upper = self._lower[: len(move)], self._upper[: len(move)]
        kept = move.clip(lower, upper)
        over, under = np.maximum(move - upper, 0.0), np.minimum(move - lower, 0.0)
        kept[1:] += over[:-1] * self._same
        kept[:-1] += under[1:] * self._same
        lost = np.bincount(self._owner, kept.clip(lower, upper) - move)
        return kept if abs(lost).max() < _PAST else None

    def _product(self, move: Array) -> Array:
        if not move.any():
            return move
        by_asset = np.bincount(self._owner, move, len(self._hessian))
        return self._hessian.times(np.asarray(by_asset, dtype=float))[self._owner]

    def _enter(self, free: Mask, move: Array) -> None:
        """Work out what no linear term changes, when the pieces that are not `free` make `move`."""
        self._assets = np.zeros(len(self._hessian), dtype=bool)
        self._assets[self._owner[free]] = True
        if np.count_nonzero(self._assets) < np.count_nonzero(free):
            raise SolverError("an asset's pieces were out of order")
        rows = self._rows[:, : len(move)]
        sides = np.vstack([rows[:, free], self._product(move)[free]])
        solved = self._hessian.solve(self._assets, sides)
        move[free], self._answers = -solved[-1], solved[:-1]
        self._move, self._used = move, rows.dot(move)
        # From there, a change of length z in the Hessian's norm moves the rows by reach·z.
        values, vectors = np.linalg.eigh(sides[:-1].dot(self._answers.T))
        reach = vectors * np.sqrt(values * (values > 1e-15 * largest(values)))
        self._reach = np.hstack([reach, self._rows[:, len(move) :]])

    def _on_face(self, linear: Array, free: Mask) -> tuple[Array, Array, float]:
        """The minimiser over the `free` pieces, the rows' prices, and t."""
        width, count = len(free), len(self._rows)
        slopes = linear[:width][free]
        answers = np.vstack([self._answers, self._hessian.solve(self._assets, slopes[None])])
        drift, growths = self._answers.dot(slopes), answers.dot(self._growth[free])
        start = 1 + float(self._growth.dot(self._move))

        scale, tried = 1.0, None
        for _ in range(_MOST_SECANTS + 1):
            used = self._used - scale * drift
            lower, upper = self._lower[width:] - used, self._upper[width:] - used
            self._small.pose(self._small_hessian, self._reach, lower, upper)
            small, prices = self._small.solve(np.append(np.zeros(count), scale * linear[width:]))
            mix = np.append(prices, scale)
            miss = start - float(mix.dot(growths)) - scale
            if tried is None and miss < -_NEAR:
                scale, tried = 1 / (1 - miss), (scale, miss)
            elif tried is not None and abs(miss) > _NEAR * scale and miss != tried[1]:
                root = scale - miss * (scale - tried[0]) / (miss - tried[1])
                scale, tried = min(max(root, scale / 10), 1.0), (scale, miss)
            else:
                break
        move = self._move.copy()
        move[free] -= mix.dot(answers)
        return np.append(move, small[count:]), mix[:-1] / mix[-1], float(mix[-1])
