"""The step of least variance within linear limits, as one QP."""

import daqp
import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.portfolio.linear import Region
from sharpe.scenarios.covariances import Covariances

# A little damping makes a singular matrix solvable, and biases the variance by as little.
_DAMPING = 1e-9


def calmest_step(
    risk: Covariances, position: Array, owner: Indices, region: Region
) -> Array | None:
    """Minimise the variance of `position` plus the step, by piece. None if DAQP finds no step."""
    moving = np.flatnonzero(region.upper > region.lower)
    if not len(moving):
        return None
    unit = float(risk.variances.mean())
    found, _, flag, _ = daqp.solve(
        risk.block(owner[moving])[0] / unit + _DAMPING * np.eye(len(moving)),
        risk.times(position)[0, owner[moving]] / unit,
        np.vstack([region.rows[:, moving], np.ones(len(moving))]),
        np.concatenate([region.upper[moving], region.limits, [region.total]]),
        np.concatenate([region.lower[moving], np.full(len(region.limits), -1e30), [region.total]]),
        primal_tol=1e-11,
    )
    step = np.zeros(len(owner))
    step[moving] = found
    return step.clip(region.lower, region.upper) if flag > 0 else None
