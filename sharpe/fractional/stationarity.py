"""Which of the paper's kinds of stationary point a given point is.

For a subgradient s of g, θ·s ∈ ∂(f + ι_S)(x) holds when a short proximal gradient step on
f − θ⟨s, ·⟩ leaves x in place. The residual of s is the length of that step, in relative terms.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.fractional.parameters import fista_weights
from sharpe.fractional.problem import FractionalProgram, MaxOfSmooth, magnitude
from sharpe.fractional.validation import like, numbers

REACH = 0.1  # the longest gradient step, as a share of max(‖x‖, unit)
# The search for a lifted subgradient restarts its momentum this often, and gives up after this
# many steps, or once a step is this small a share of the residual that is left.
RESTART, MAX_SEARCH_STEPS, STALL = 100, 2000, 1e-4


@dataclass(frozen=True)
class Stationarity:
    """The kind of stationary point, with the residuals that show it.

    Attributes:
        level: `strong` if every subgradient of g passes, `lifted` if one does, and `none` if none
            was found to.
        residuals: The relative residual of each active piece of g.
        lifted_residual: The least found among their convex combinations.
    """

    level: Literal["strong", "lifted", "none"]
    residuals: dict[int, float]
    lifted_residual: float


def classify(program: FractionalProgram, x: ArrayLike, tolerance: float = 1e-6) -> Stationarity:
    """Test x from the problem alone. Pieces within `tolerance`·g(x) of g(x) count as active.

    A `WeaklyConvex` denominator shows one subgradient, so unless it is `differentiable` the
    level is at most `lifted`, and `none` speaks of that subgradient only.

    Args:
        program: The ratio to minimise.
        x: A point, in the units of x.
        tolerance: The largest relative residual that passes. Default: 1e-6.
    """
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance must lie between 0 and 1, not {tolerance}.")
    point, denominator = numbers(x, "x"), program.denominator
    if program.numerator(point) == np.inf:
        return Stationarity("none", {}, np.inf)
    f, g = program.at_start(point)
    if isinstance(denominator, MaxOfSmooth):
        active, complete = denominator.active(point, tolerance * g), True
        gradients = [denominator.gradient(point, index) for index in active]
    else:
        active, complete = (0,), denominator.differentiable
        gradients = [denominator.subgradient(point)]
    smooth = np.zeros(point.shape)
    if program.smooth is not None:
        smooth = like(point, program.smooth.gradient(point), "The gradient of f")
    slopes = f / g * np.array([like(point, s, "The gradient of g").ravel() for s in gradients])

    size = magnitude(point, program.unit)
    lengths = [*np.linalg.norm(slopes, axis=1), np.linalg.norm(smooth)]
    scale = float(max(*lengths, program.lipschitz * size, f / size)) or 1.0
    step = REACH * size / scale

    def drift(slope: Array) -> Array:
        target = point + step * (scale * slope.reshape(point.shape) - smooth)
        return np.ravel(program.nonsmooth.prox(target, step) - point) / (REACH * size)

    residuals = [float(np.linalg.norm(drift(slope))) for slope in slopes / scale]
    least = min(residuals)
    if least > tolerance and len(slopes) > 1:
        least = min(least, _least_residual(drift, slopes / scale, tolerance))
    by_piece = dict(zip(active, residuals, strict=True))
    if complete and all(residual <= tolerance for residual in residuals):
        return Stationarity("strong", by_piece, least)
    return Stationarity("lifted" if least <= tolerance else "none", by_piece, least)


def _least_residual(drift: Callable[[Array], Array], slopes: Array, tolerance: float) -> float:
    """Search the convex hull of `slopes` by FISTA.

    `drift` is the gradient of a convex function of the slope: how far the subproblem can fall
    below its value at x. That is zero at a stationary slope, and positive elsewhere.
    """
    least = np.inf
    slope = previous = slopes.mean(axis=0)
    for weight in islice(fista_weights(RESTART), MAX_SEARCH_STEPS):
        ahead = slope + weight * (slope - previous)
        previous, slope = slope, _nearest_in_hull(slopes, ahead - drift(ahead))
        least = min(least, float(np.linalg.norm(drift(slope))))
        if least <= tolerance or np.linalg.norm(slope - ahead) <= STALL * least:
            break
    return least


def _nearest_in_hull(corners: Array, point: Array) -> Array:
    from scipy.optimize import nnls

    # The least of ‖Σ uᵢ(cornerᵢ − point)‖² + (Σ uᵢ − 1)² over u ≥ 0 has the weights' proportions.
    system = np.vstack([(corners - point).T, np.ones(len(corners))])
    weights = nnls(system, np.append(np.zeros(len(point)), 1.0), maxiter=30 * len(corners))[0]
    return np.asarray(weights / weights.sum() @ corners)
