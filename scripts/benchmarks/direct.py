"""Arrays to certified weights, beside the same cone program handed to ECOS without cvxpy.

    minimise t   with   excess·y ≥ 1,   y ≥ 0,   ‖Lⱼᵀy‖ ≤ t,   where Aⱼ = LⱼLⱼᵀ

The triangular factors halve the entries, and their sparse matrix is written without a dense copy.
Both sides start from the same arrays, so building that matrix is timed, as our checks are.
"""

import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import partial

import ecos
import numpy as np
from scipy.sparse import csc_matrix

import sharpe
from benchmarks.markets import Array, dense_scenarios
from benchmarks.measure import Row, agree, alternated, faster, median_race
from sharpe.portfolio import figures

RISK_FREE, SEEDS = 0.02, 5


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


def race(size: int, seed: int) -> tuple[float, dict[str, float]]:
    means, covariances = dense_scenarios(size, 10, seed)
    names = [f"A{number}" for number in range(size)]

    def ours() -> tuple[sharpe.Result, object]:
        result = sharpe.optimize(sharpe.ScenarioSet(names, means, RISK_FREE, covariances))
        return result, result.weights

    theirs, (result, _) = partial(solve, means - RISK_FREE, covariances), ours()
    if result.certificate.level != "global":
        sys.exit(result.certificate.sentence)
    agree(f"{size} assets", result.robust_sharpe, figures(result.scenarios, theirs()).sharpe)
    seconds, their_seconds = alternated(ours, theirs, rounds=5, budget=0.05)
    return seconds, {"ECOS": their_seconds}


def run(options: Namespace) -> Iterator[Row]:
    for size, target in ((20, 2.5), (100, 25)):
        races = [race(size, seed) for seed in range(SEEDS)]
        yield faster(f"{size} assets", *median_race(races), target)
