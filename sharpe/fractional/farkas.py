"""Proves that no x has Ax = b, Cx ≤ d and lower ≤ x ≤ upper, by Farkas' lemma.

Multipliers y ≥ 0 that cancel the rows, and give the limits a negative sum, add the constraints up
to 0 < 0. A linear program suggests y, and the sum is checked here, so no solver is trusted.
"""

import numpy as np

from sharpe.arrays import Array

# A coefficient of the sum below this share of Σ|y| is 0: the rows, of length 1, are no more exact.
_ROUNDING = 1e-14
# The contradiction must exceed this share of the terms that make it up.
_MARGIN = 1e-11


def proves_empty(rows: Array, limits: Array, equalities: int, lower: Array, upper: Array) -> bool:
    """Whether a checked certificate was found. The first `equalities` rows are equations."""
    from scipy.optimize import linprog

    identity, below, above = np.eye(len(lower)), np.isfinite(lower), np.isfinite(upper)
    rows = np.vstack([-rows[:equalities], rows, -identity[below], identity[above]])
    limits = np.concatenate([-limits[:equalities], limits, -lower[below], upper[above]])
    if not (limits < 0).any():
        return False  # the origin meets them all
    # The most negative sum of limits, over multipliers in [0, 1] whose rows cancel.
    answer = linprog(
        limits / -limits.min(),
        A_eq=rows.T,
        b_eq=np.zeros(len(lower)),
        bounds=(0, 1),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if answer.x is None or not (used := answer.x > 0).any():
        return False
    rows, limits, y = rows[used], limits[used], answer.x[used]
    polished = (y - np.linalg.lstsq(rows.T, y @ rows)[0]).clip(0.0)
    return any(_contradicts(rows, limits, each) for each in (y, polished))


def _contradicts(rows: Array, limits: Array, y: Array) -> bool:
    cancels = np.abs(y @ rows).max() <= _ROUNDING * y.sum()
    return bool(cancels and y @ limits < -_MARGIN * (y @ np.abs(limits)))
