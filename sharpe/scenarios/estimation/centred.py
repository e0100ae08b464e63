"""Centred returns, the raw material of every estimate, with unequal histories reconciled."""

from dataclasses import dataclass
from typing import Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from sharpe.arrays import Array, Indices

_ROWS_PER_REGRESSOR = 10  # the usual rule against overfitting
_MOST_COMPONENTS = 10  # further ones are mostly noise
_Float = TypeVar("_Float", np.float32, np.float64)


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows whose cross products give the covariance, and each asset's own mean, per period."""

    rows: Array  # (T, N), every column sums to 0
    means: Array  # (N,)
    counts: Indices  # (N,), how many returns each asset really has

    @classmethod
    def of(cls, returns: Array, row_weights: Array) -> Self:
        """NaN may only lead a column. `row_weights` are the covariance estimator's."""
        means = np.ones(len(returns)) @ returns / len(returns)
        with np.errstate():
            # NumPy's usual buffer spans several columns, and filling it with their means costs
            # as much as the subtraction. Leaving `errstate` restores its size.
            np.setbufsize(256)
            rows = np.subtract(returns, means, out=_empty_like(returns))
        counts = np.full(len(means), len(rows))
        if len(short := np.isnan(means).nonzero()[0]):
            means[short] = np.nanmean(returns[:, short], axis=0)
            rows[:, short] = returns[:, short] - means[short]
            counts[short] -= np.isnan(rows[:, short]).sum(axis=0)
            _extend_short_histories(rows, counts, row_weights)
        return cls(rows, means, counts)


def _empty_like(returns: Array) -> Array:
    if returns.nbytes < 2**25:
        return np.empty_like(returns, dtype=float)
    # NumPy would ask for fresh huge pages, which at times take as long to get as the whole solve.
    order: Literal["C", "F"] = "F" if returns.flags.f_contiguous else "C"
    return np.ndarray(returns.shape, float, bytearray(8 * returns.size), order=order)


def gram(rows: NDArray[_Float]) -> NDArray[_Float]:
    """The smaller of XᵀX and XXᵀ. Both have the same eigenvalues, zeros apart."""
    return rows.T @ rows if rows.shape[1] <= len(rows) else rows @ rows.T


def principal_components(rows: Array, count: int) -> Array:
    """Up to `count` leading right singular vectors, (N, k)."""
    values, vectors = np.linalg.eigh(gram(rows))
    values, vectors = values[-count:], vectors[:, -count:]
    real = values > 1e-12 * values[-1]
    if rows.shape[1] <= len(rows):
        return np.asarray(vectors[:, real], dtype=float)
    return np.asarray(rows.T @ (vectors[:, real] / np.sqrt(values[real])))


def affordable_regressors(observations: int) -> int:
    """How many slopes a regression on so many rows can estimate."""
    return max(1, observations // _ROWS_PER_REGRESSOR)


def _extend_short_histories(rows: Array, counts: Indices, weights: Array) -> None:
    """Stambaugh's (1997) covariance for unequal histories, in factor form, in place.

    A younger asset is regressed on the older ones where they overlap. Its column becomes the
    fitted part over the whole window plus its own residuals, scaled to keep their variance.
    Zeros in place of the missing returns would make it look calm and uncorrelated.
    """
    actual = rows.copy()
    components = actual_components = rows[:, :0]
    summarised = 0
    for count in np.unique(counts[counts < len(rows)])[::-1]:
        older, cohort, overlap = counts > count, counts == count, slice(-count, None)
        most = affordable_regressors(int(count))
        if older.sum() <= most:
            basis, regressors = rows[:, older], actual[overlap, older]
        else:
            # The leading components hardly move with a few more assets, and are costly.
            if older.sum() > 2 * summarised:
                loadings = principal_components(rows[:, older], _MOST_COMPONENTS)
                components = rows[:, older] @ loadings
                actual_components = actual[:, older] @ loadings
                summarised = older.sum()
            basis, regressors = components[:, -most:], actual_components[overlap, -most:]
        regressors = regressors - regressors.mean(axis=0)
        own = actual[overlap, cohort]
        slopes = np.linalg.lstsq(regressors, own)[0]
        extended = basis @ slopes
        extended[overlap] += (own - regressors @ slopes) / np.sqrt(weights[overlap].sum())
        rows[:, cohort] = extended
