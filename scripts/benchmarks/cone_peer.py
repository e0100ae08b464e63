"""The peer: the one-shot cone program in cvxpy, in y = weights / worst-case return."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from benchmarks.markets import Array
from benchmarks.measure import Timed, timed

# From y, the vectors whose norms are the volatilities, and the constraints that define them.
Risks = Callable[[Any], tuple[list[Any], list[Any]]]
Rules = Callable[[Any, Any], list[Any]]


def long_only(y: Any, scale: Any) -> list[Any]:
    return [y >= 0]


def cholesky_form(covariances: Array) -> Risks:
    return lambda y: ([sparse.csc_array(np.linalg.cholesky(a).T) @ y for a in covariances], [])


def factor_form(factors: Array, row_weights: Array, diagonals: Array) -> Risks:
    def risks(y: Any) -> tuple[list[Any], list[Any]]:
        size = np.sqrt(row_weights.max())
        exposures = cp.Variable(len(factors))
        vectors = [
            cp.hstack([cp.multiply(np.sqrt(w[w > 0]) / size, exposures[w > 0]), cp.multiply(d, y)])
            for w, d in zip(row_weights, np.sqrt(diagonals), strict=True)
        ]
        return vectors, [exposures == size * factors @ y]

    return risks


def solve(excess: Array, risks: Risks, rules: Rules, solver: str) -> Array:
    y, scale, volatility = cp.Variable(excess.shape[1]), cp.Variable(), cp.Variable()
    vectors, links = risks(y)
    cones = [cp.SOC(volatility, vector) for vector in vectors]
    constraints = [excess @ y >= 1, cp.sum(y) == scale, *cones, *links, *rules(y, scale)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cp.Problem(cp.Minimize(volatility), constraints).solve(solver)
    return y.value / y.value.sum()


def race(excess: Array, forms: Sequence[Risks], rules: Rules) -> dict[str, Timed]:
    """Each installed solver's time and weights, in whichever form suits it best."""
    return {
        name: min(
            (timed(partial(solve, excess, form, rules, name.upper()), 0.2) for form in forms),
            key=lambda run: run.seconds,
        )
        for name in ("ECOS", "Clarabel")
        if find_spec(name.lower())
    }
