"""The paper's problems as fractional programs."""

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.fractional.l1_norm import L1Norm
from sharpe.fractional.polyhedron import Polyhedron
from sharpe.fractional.problem import FractionalProgram, MaxOfSmooth, Smooth, WeaklyConvex
from sharpe.fractional.projections import Box, Sphere
from sharpe.fractional.validation import check_point, symmetric


def analytic_example() -> FractionalProgram:
    """(x² + 1) / (|x| + 1) on [−1, 1]: least at ±(√2 − 1), and merely lifted stationary at 0."""
    signs = np.array([1.0, -1.0])

    def numerator(x: Array) -> float:
        check_point(x, 1)
        return float(x @ x) + 1

    return FractionalProgram(
        smooth=Smooth(numerator, lambda x: 2 * x, lipschitz=2.0),
        nonsmooth=Box(-1.0, 1.0),
        denominator=MaxOfSmooth(lambda x: signs * x.item() + 1, lambda _, i: signs[[i]]),
        bounds=(1.0, 2.0),
    )


def rayleigh_quotient(a: ArrayLike, b: ArrayLike) -> FractionalProgram:
    """x·Ax / x·Bx on the unit sphere: least at the lowest generalised eigenvalue of (A, B).

    Args:
        a: A, a symmetric positive definite matrix.
        b: B, another of the same shape.
    """
    top, bottom = symmetric(a, "A"), symmetric(b, "B")
    if top.shape != bottom.shape:
        raise InputError(
            f"A has shape {top.shape} and B has shape {bottom.shape}; they must agree."
        )
    of_top, of_bottom = np.linalg.eigvalsh(top), np.linalg.eigvalsh(bottom)
    rounding = len(top) * np.finfo(float).eps
    if of_bottom[0] <= rounding * of_bottom[-1]:
        raise InputError(f"B must be positive definite, but has the eigenvalue {of_bottom[0]:.3g}.")
    if of_top[0] <= rounding * of_top[-1]:
        raise InputError(
            f"A must be positive definite, but has the eigenvalue {of_top[0]:.3g}. "
            "A + c·B has the same eigenvectors, and eigenvalues higher by c."
        )

    def numerator(x: Array) -> float:
        check_point(x, len(top))
        return float(x @ top @ x)

    return FractionalProgram(
        smooth=Smooth(numerator, lambda x: 2 * (top @ x), lipschitz=2 * float(of_top[-1])),
        nonsmooth=Sphere(),
        denominator=WeaklyConvex(
            lambda x: float(x @ bottom @ x), lambda x: 2 * (bottom @ x), differentiable=True
        ),
        bounds=(float(of_bottom[0]), float(of_bottom[-1])),
    )


def l1_over_l2(polyhedron: Polyhedron) -> FractionalProgram:
    """‖x‖₁ / ‖x‖₂ on a polyhedron without the origin. Finite bounds on x allow extrapolation.

    Args:
        polyhedron: The set of x.
    """
    origin, norm = np.zeros(polyhedron.size), L1Norm(polyhedron)
    nearest = _length(norm.prox(origin, 0.0))
    if not nearest:
        raise InputError("The polyhedron holds the origin, where ‖x‖₁/‖x‖₂ has no value.")
    farthest = _length(np.maximum(-polyhedron.lower, polyhedron.upper))
    return FractionalProgram(
        nonsmooth=norm,
        denominator=WeaklyConvex(_length, lambda x: x / _length(x), differentiable=True),
        bounds=(nearest, farthest) if farthest < np.inf else None,
        unit=nearest,
    )


def _length(x: Array) -> float:
    return float(np.linalg.norm(x))
