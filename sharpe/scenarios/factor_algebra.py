"""Sums and multiples of covariances that stay in factor form."""

from collections.abc import Sequence

import numpy as np

from sharpe.arrays import Array
from sharpe.scenarios.covariances import FactorCovariances


def combine(stacks: Sequence[Sequence[FactorCovariances]]) -> FactorCovariances:
    """Sum the terms of each stack, and join the stacks. Shared factors are stored once."""
    if len(stacks) == len(stacks[0]) == 1:
        return stacks[0][0]
    parts = {id(term.factors): term.factors for terms in stacks for term in terms}
    starts = dict(zip(parts, np.cumsum([0, *map(len, parts.values())]), strict=False))
    arrays = list(parts.values())
    factors = arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
    weights = [np.zeros((len(terms[0]), len(factors))) for terms in stacks]
    for rows, terms in zip(weights, stacks, strict=True):
        for term in terms:
            start = starts[id(term.factors)]
            rows[:, start : start + len(term.factors)] += term.row_weights
    diagonals = [np.sum([term.diagonals for term in terms], axis=0) for terms in stacks]
    return FactorCovariances(factors, np.concatenate(weights), np.concatenate(diagonals))


def scaled(risk: FactorCovariances, multipliers: Array) -> FactorCovariances:
    """Each covariance times its multiplier. A lone one is repeated for every multiplier."""
    column = multipliers[:, None]
    return FactorCovariances(risk.factors, column * risk.row_weights, column * risk.diagonals)


def rescaled(risk: FactorCovariances, scales: Array) -> FactorCovariances:
    """The covariances after each asset's returns are multiplied by its scale."""
    if (scales == scales[0]).all():
        return scaled(risk, scales[:1] ** 2)
    return FactorCovariances(risk.factors * scales, risk.row_weights, risk.diagonals * scales**2)
