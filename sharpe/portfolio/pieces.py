"""Cuts each weight's range at its kinks, so that absolute values become linear.

A weight is the sum of its pieces, less a constant. On a piece, |x| and |x − current| each have
one slope. Pieces filled out of order only overstate those sums, so nothing is lost by allowing it.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from sharpe.arrays import Array, total

# A weight this near to a bound or a kink is on it.
_SNAP = 1e-10


class Pieces:
    def __init__(self, lower: Array, upper: Array, kinks: Sequence[Array]) -> None:
        inner = [np.minimum(np.maximum(kink, lower), upper) for kink in kinks]
        self._marks = np.array([*inner, lower, upper])
        self.owner = np.arange(len(lower))
        self.lower, self.upper, self._offset = lower, upper, np.zeros(len(lower))
        if inner:
            cuts = self._marks.T.copy()
            cuts.sort()
            kept = cuts[:, 1:] > cuts[:, :-1]
            kept[:, 0] |= ~kept.any(axis=1)
            self.owner = kept.nonzero()[0]
            self.lower, self.upper = cuts[:, :-1][kept], cuts[:, 1:][kept]
            later = self.lower[1:] * (self.owner[1:] == self.owner[:-1])
            self._offset = np.bincount(self.owner[1:], later, len(lower)).astype(float)
        self.total = 1 + total(self._offset)
        self.above_zero = (self.lower <= 0) & (self.upper > 0)  # those that a first purchase fills

    def __len__(self) -> int:
        return len(self.owner)

    def lift(self, weights: Array) -> Array:
        """The pieces of `weights`, filled in order."""
        return np.minimum(np.maximum(weights[self.owner], self.lower), self.upper)

    def weights(self, filled: Array) -> Array:
        """The inverse of `lift`. Weights on a bound or a kink are exactly on it."""
        weights = np.bincount(self.owner, filled) - self._offset
        marks, assets = (abs(weights - self._marks) < _SNAP).nonzero()
        weights[assets] = self._marks[marks, assets]
        return weights

    def linear(self, coefficients: Array) -> tuple[Array, Array]:
        """The slopes and constants of the rows of `coefficients` times x."""
        return coefficients.take(self.owner, axis=-1), -coefficients.dot(self._offset)

    def distance(self, centre: Array, rates: Array) -> tuple[Array, float]:
        """The slopes and the constant of Σ rates·|x − centre|, where `centre` is a kink."""
        slopes = np.where(self.lower >= centre[self.owner], 1.0, -1.0) * rates[self.owner]
        nearest = np.minimum(np.maximum(centre, self._marks[-2]), self._marks[-1])
        return slopes, float(rates.dot(abs(nearest - centre)) - slopes.dot(self.lift(nearest)))


def cut(lower: Array, upper: Array, kinks: Sequence[Array]) -> Pieces:
    """Shared `Pieces`, since a backtest cuts the same ranges in window after window."""
    return _cut(*[np.asarray(each, dtype=float).tobytes() for each in (lower, upper, *kinks)])


@lru_cache(maxsize=8)
def _cut(*arrays: bytes) -> Pieces:
    lower, upper, *kinks = (np.frombuffer(each).copy() for each in arrays)
    return Pieces(lower, upper, kinks)
