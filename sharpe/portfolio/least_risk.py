"""Newton's step to the least risk within linear limits, and the limit on the size of dense QPs."""

from math import isqrt

import daqp
import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.errors import InputError
from sharpe.portfolio.linear import Region
from sharpe.portfolio.risk import RiskMeasure

# A little damping makes a singular matrix solvable, and biases the variance by as little.
_DAMPING = 1e-9
MOST_FREE = 2500
_MOST_CELLS = 250_000_000


def check_size(free: int, matrices: int) -> None:
    """Refuse a dense QP that would take gigabytes or many minutes."""
    most = min(MOST_FREE, isqrt(_MOST_CELLS // matrices))
    if free > most:
        raise InputError(
            f"These limits leave {free:,} positions free at once, and the most is {most:,}. "
            "Use fewer assets or covariances, a leverage cap, a looser tracking limit or fewer "
            "effective assets."
        )


def least_risk_step(
    measure: RiskMeasure, position: Array, owner: Indices, region: Region
) -> Array | None:
    """The step from `position`, by piece, for a measure of one scenario. None if DAQP finds none.

    For a volatility it reaches the least risk at once.
    """
    moving = np.flatnonzero(region.upper > region.lower)
    if not len(moving):
        return None
    check_size(len(moving), 1)
    unit = float(np.square(measure.sizes).mean())
    reading = measure.read(position)
    nearby = measure.near(position, reading, owner[moving])
    hessian = nearby.curvature(np.zeros(len(moving)), np.array([1 / unit]))
    found, _, flag, _ = daqp.solve(
        hessian + _DAMPING * np.eye(len(moving)),
        reading.products[0, owner[moving]] / unit,
        np.vstack([region.rows[:, moving], np.ones(len(moving))]),
        np.concatenate([region.upper[moving], region.limits, [region.total]]),
        np.concatenate([region.lower[moving], np.full(len(region.limits), -1e30), [region.total]]),
        primal_tol=1e-11,
    )
    step = np.zeros(len(owner))
    step[moving] = found
    return step.clip(region.lower, region.upper) if flag > 0 else None
