"""Centred returns, the raw material of every estimate, with unequal histories reconciled."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sharpe.arrays import Array, Indices, Mask

_ROWS_PER_REGRESSOR = 10
_MOST_COMPONENTS = 10


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows whose cross products give the covariance, and each asset's own mean, per period."""

    rows: Array  # (T, N), every column sums to 0
    means: Array  # (N,)
    counts: Indices  # (N,), how many returns each asset really has

    @classmethod
    def of(cls, returns: Array, row_weights: Array) -> Self:
        """`row_weights` are those of the covariance estimator, and sum to 1."""
        means = returns.mean(axis=0)
        rows = returns - means
        counts = np.full(len(means), len(rows))
        if len(short := np.isnan(means).nonzero()[0]):
            means[short] = np.nanmean(returns[:, short], axis=0)
            rows[:, short] = returns[:, short] - means[short]
            counts[short] -= np.isnan(rows[:, short]).sum(axis=0)
            _extend_short_histories(rows, short, counts, row_weights)
        return cls(rows, means, counts)


def gram(rows: Array) -> Array:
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


def _extend_short_histories(rows: Array, short: Indices, counts: Indices, weights: Array) -> None:
    """Stambaugh's (1997) covariance for unequal histories, in factor form, in place.

    A younger asset is regressed on the older ones where they overlap. Its column becomes the
    fitted part over the whole window plus its own residuals, scaled to keep their variance.
    Zeros in place of the missing returns would make it look calm and uncorrelated.
    """
    cohorts: dict[bytes, list[int]] = {}
    for column in short[np.argsort(-counts[short], kind="stable")]:
        cohorts.setdefault(np.isnan(rows[:, column]).tobytes(), []).append(column)
    done = counts == len(rows)
    components, summarised = rows[:, :0], 0
    for columns in cohorts.values():
        present: Mask = ~np.isnan(rows[:, columns[0]])
        older = int(done.sum())
        most = affordable_regressors(int(present.sum()))
        if older <= most:
            basis = rows[:, done]
        else:
            # The leading components hardly move with a few more assets, and are costly.
            if older > 2 * summarised:
                known = rows[:, done]
                components = known @ principal_components(known, _MOST_COMPONENTS)
                summarised = older
            basis = components[:, -most:]
        own = rows[np.ix_(present, columns)]
        overlap = basis[present] - basis[present].mean(axis=0)
        slopes = np.linalg.lstsq(overlap, own)[0]
        extended = basis @ slopes
        extended[present] += (own - overlap @ slopes) / np.sqrt(weights[present].sum())
        rows[:, columns] = extended
        done[columns] = True
