"""Lower bounds on the volatility of every allowed portfolio that has an edge."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.linear import Minimum, Region, maximise, prove
from sharpe.portfolio.variance import MOST_FREE, least_variance_step


def better_floors(tangent: Tangent, shares: Array) -> Iterator[float]:
    """Floors from tangents, each dearer than the last and no lower. Singular matrices need them."""
    problem, gain = tangent.problem, tangent.gain
    unpriced = np.zeros(len(tangent.region.limits))
    floor = -prove([tangent.minus_risk], tangent.region, [shares], unpriced).bound
    yield (floor := max(floor, sqrt(problem.scenarios.risk.variance_floor)))

    unit = float(np.abs(gain.slopes).max()) or 1.0
    region = tangent.region.cut(-gain.slopes / unit, gain.values / unit)
    yield (floor := max(floor, _least(tangent.minus_risk, region)))

    if floor > 0.01 * tangent.volatility or len(problem.pieces) > MOST_FREE:
        return
    # Any weights give a valid tangent, and those of least average variance give a good one.
    average = problem.scenarios.risk.average()
    if (
        step := least_variance_step(average, tangent.weights, problem.pieces.owner, region)
    ) is not None:
        least_variance = Tangent(problem, problem.pieces.weights(tangent.filled + step))
        values = least_variance.minus_risk.values + least_variance.minus_risk.slopes @ (
            tangent.filled - least_variance.filled
        )
        yield max(floor, _least(Minimum(values, least_variance.minus_risk.slopes), region))


def _least(minus_risk: Minimum, region: Region) -> float:
    answer = maximise([minus_risk], region)
    return 0.0 if answer is None else -answer[1].bound
