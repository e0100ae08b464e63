"""A lower bound on the volatility of every allowed portfolio that has an edge."""

from math import sqrt

import numpy as np

from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.linear import Minimum, Region, maximise
from sharpe.portfolio.variance import calmest_step

# Past this size the search for the calmest portfolio would need too large a matrix.
_MOST_PIECES = 2000


def volatility_floor(tangent: Tangent) -> float:
    """The best of the covariances' own floor and of tangents, which singular matrices need."""
    problem, gain = tangent.problem, tangent.gain
    floor = sqrt(problem.scenarios.risk.variance_floor)
    unit = float(np.abs(gain.slopes).max()) or 1.0
    region = tangent.region.cut(-gain.slopes / unit, gain.values / unit)
    floor = max(floor, _least(tangent.safety, region))
    if floor > 0.01 * tangent.volatility or len(problem.pieces) > _MOST_PIECES:
        return floor
    # Any weights give a valid tangent, and those of least average variance give a good one.
    average = problem.scenarios.risk.average()
    if (step := calmest_step(average, tangent.weights, problem.pieces.owner, region)) is None:
        return floor
    calm = Tangent(problem, problem.pieces.weights(tangent.filled + step))
    shift = calm.safety.slopes @ (tangent.filled - calm.filled)
    return max(floor, _least(Minimum(calm.safety.values + shift, calm.safety.slopes), region))


def _least(safety: Minimum, region: Region) -> float:
    answer = maximise([safety], region)
    return 0.0 if answer is None else -answer[1].bound
