"""Lower bounds on the risk of every allowed portfolio that has an edge.

Any weights give a valid tangent, and the least of a tangent within the limits is a floor. The
tangent at the portfolio of least risk gives the best one.
"""

from collections.abc import Iterator

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.least_risk import MOST_FREE, least_risk_step
from sharpe.portfolio.linear import Minimum, Region, maximise, prove

# A floor of this share of the risk costs the bound two digits, which it has to spare.
_HIGH_ENOUGH = 0.01
# Newton's method needs several steps when the rows that lose change along the way.
_MOST_STEPS, _MOST_HALVINGS = 60, 20
_SETTLED = 1e-9


def better_floors(tangent: Tangent, shares: Array) -> Iterator[float]:
    """Floors from tangents, each dearer than the last and no lower."""
    problem, gain, pieces = tangent.problem, tangent.gain, tangent.problem.pieces
    unpriced = np.zeros(len(tangent.region.limits))
    floor = -prove([tangent.minus_risk], tangent.region, [shares], unpriced).bound
    yield (floor := max(floor, problem.floor))

    # Every asset tends to lose when an even mix of them does.
    even = tangent.minus_risk_from(problem.padded(1 / problem.sizes))
    yield (floor := max(floor, -prove([even], tangent.region, [shares], unpriced).bound))

    unit = float(np.abs(gain.slopes).max()) or 1.0
    region = tangent.region.cut(-gain.slopes / unit, gain.values / unit)
    tangents = _joined(tangent.minus_risk, even)
    yield (floor := max(floor, _least(tangents, region)))

    if floor <= _HIGH_ENOUGH * tangent.risk and len(pieces) <= MOST_FREE:
        at_min_risk = tangent.minus_risk_from(_min_risk_weights(tangent, region))
        yield max(floor, _least(_joined(tangents, at_min_risk), region))


def _min_risk_weights(tangent: Tangent, region: Region) -> Array:
    """The weights of least average risk within `region`, by Newton's method."""
    pieces, average = tangent.problem.pieces, tangent.problem.risk.average()

    def risk_at(filled: Array) -> float:
        return float(average.read(pieces.weights(filled)).values[0])

    # The tangent's own weights may lie outside the region, so the first step is taken whole.
    filled, risk = tangent.filled, np.inf
    for _ in range(_MOST_STEPS):
        steps = region.around(filled - tangent.filled)
        step = least_risk_step(average, pieces.weights(filled), pieces.owner, steps)
        if step is None:
            break
        trials = (filled + step / 2**halvings for halvings in range(_MOST_HALVINGS))
        lower = next((trial for trial in trials if risk_at(trial) < risk * (1 - _SETTLED)), None)
        if lower is None:
            break
        filled, risk = lower, risk_at(lower)
    return pieces.weights(filled)


def _joined(first: Minimum, second: Minimum) -> Minimum:
    return Minimum(np.append(first.values, second.values), np.vstack([first.slopes, second.slopes]))


def _least(minus_risk: Minimum, region: Region) -> float:
    answer = maximise([minus_risk], region)
    return 0.0 if answer is None else -answer[1].bound
