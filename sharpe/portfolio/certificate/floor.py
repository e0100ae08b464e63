"""A lower bound on the volatility of every allowed portfolio that has an edge."""

from math import sqrt

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.linear import Minimum, Region, maximise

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
    calm = Tangent(problem, _calmest(tangent, region))
    shift = calm.safety.slopes @ (tangent.filled - calm.filled)
    return max(floor, _least(Minimum(calm.safety.values + shift, calm.safety.slopes), region))


def _least(safety: Minimum, region: Region) -> float:
    answer = maximise([safety], region)
    return 0.0 if answer is None else -answer[1].bound


def _calmest(tangent: Tangent, region: Region) -> Array:
    """Roughly the least variance on average. Any weights would give a valid tangent."""
    import daqp

    problem = tangent.problem
    owner, average = problem.pieces.owner, problem.scenarios.risk.average()
    unit = float(average.variances.mean())
    step, _, flag, _ = daqp.solve(
        average.block(owner)[0] / unit + 1e-7 * np.eye(len(owner)),
        average.times(tangent.weights)[0, owner] / unit,
        np.vstack([region.rows, np.ones(len(owner))]),
        np.concatenate([region.upper, region.limits, [region.total]]),
        np.concatenate([region.lower, np.full(len(region.limits), -1e30), [region.total]]),
    )
    return problem.pieces.weights(tangent.filled + step) if flag > 0 else tangent.weights
