"""The leanest peer: the long-only cone program, handed to ECOS with no modelling layer.

    minimise t   with   excess·y ≥ 1,   y ≥ 0,   ‖Lⱼᵀy‖ ≤ t,   where Aⱼ = LⱼLⱼᵀ

The triangular factors halve the entries, and their sparse matrix is written without a dense copy.
"""

import ecos
import numpy as np
from scipy.sparse import csc_matrix

from benchmarks.markets import Array


def solve(excess: Array, covariances: Array) -> Array:
    """The weights, from the same arrays that we are given."""
    (means, size), count = excess.shape, len(covariances)
    heads = means + size + (size + 1) * np.arange(count)  # each cone's row for t
    assets = np.arange(size)
    # Row i holds the entries of the column for y_i: the means, its sign, and each factor's row i.
    values = np.empty((size, means + 1 + count * size))
    values[:, :means], values[:, means] = excess.T, 1.0
    values[:, means + 1 :] = np.linalg.cholesky(covariances).transpose(1, 0, 2).reshape(size, -1)
    rows = np.empty(values.shape, dtype=np.int64)
    rows[:, :means], rows[:, means] = np.arange(means), means + assets
    rows[:, means + 1 :] = (heads[:, None] + 1 + assets).ravel()
    kept = values != 0
    starts = np.concatenate([[0], kept.sum(axis=1), [count]]).cumsum()
    entries = -np.append(values[kept], np.ones(count)), np.append(rows[kept], heads), starts
    matrix = csc_matrix(entries, shape=(heads[-1] + size + 1, size + 1))
    limits, cost = np.zeros(matrix.shape[0]), np.zeros(size + 1)
    limits[:means], cost[size] = -1.0, 1.0
    cones = {"l": means + size, "q": [size + 1] * count}
    scaled = ecos.solve(cost, matrix, limits, cones, verbose=False)["x"][:size]
    return scaled / scaled.sum()
