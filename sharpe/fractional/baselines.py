"""The methods that e-PSG is compared with. All stop by the rule of `solve`."""

from collections.abc import Callable, Iterator
from functools import partial
from math import inf, sqrt

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.errors import InputError, SolverError
from sharpe.fractional.driver import Solution, State, Status, drive
from sharpe.fractional.epsg import iterate, solve
from sharpe.fractional.l1_norm import soft_threshold
from sharpe.fractional.parameters import Parameters
from sharpe.fractional.polyhedron import Polyhedron
from sharpe.fractional.problem import FractionalProgram, MaxOfSmooth
from sharpe.fractional.validation import like, numbers

MAX_INNER_ITERATIONS = 1000  # an unfinished descent goes on in Dinkelbach's next step


def dinkelbach(
    program: FractionalProgram,
    start: ArrayLike,
    minimise: Callable[[float, Array], Array] | None = None,
    *,
    tolerance: float = 1e-9,
    max_iterations: int = 100,
) -> Solution:
    """Dinkelbach's method, which minimises f − θ_n·g over S at each step.

    Args:
        program: The ratio to minimise.
        start: A point of S, in the units of x.
        minimise: Gives that minimiser from θ_n and x_n. A global one gives the global optimum.
            Default: a local one, by proximal steps from x_n until they stand still.
        tolerance: The run ends at a step below this share of max(‖x‖, `program.unit`). Default:
            1e-9.
        max_iterations: The most outer iterations. Default: 100.
    """
    first = numbers(start, "start")
    parameters = Parameters.scaled(program, first)
    enhanced = isinstance(program.denominator, MaxOfSmooth)
    run = partial(drive, tolerance=tolerance, unit=program.unit)

    def descend(_: float, x: Array) -> Array:
        steps = iterate(program, x, parameters, enhanced, hold_theta=True)
        inner = run(steps, max_iterations=MAX_INNER_ITERATIONS)
        if inner.status is Status.NOT_FINITE:
            raise SolverError(
                "Dinkelbach's subproblem met a point with no finite ratio. "
                "Check that f − θ·g is bounded below on the set."
            )
        return inner.x

    def states(x: Array) -> Iterator[State]:
        step = 0.0
        while True:
            theta = program.ratio(x)
            yield State(x, theta, theta, step)
            previous, x = x, like(x, (minimise or descend)(theta, x.copy()), "The minimiser")
            step = float(np.linalg.norm(x - previous))

    return run(states(first), max_iterations=max_iterations)


def bot_csetnek(
    program: FractionalProgram,
    start: ArrayLike,
    step: float | None = None,
    *,
    tolerance: float = 1e-9,
    max_iterations: int = 10_000,
) -> Solution:
    """The proximal gradient method of Boţ and Csetnek: x_{n+1} = prox(x_n + τ·θ_n·∇g(x_n), τ).

    It is Algorithm 1 with no smooth part and no extrapolation.

    Args:
        program: The ratio to minimise, with no `smooth` part.
        start: A point of S, in the units of x.
        step: τ, in units of x² per unit of f, or less if β asks it. Default: 1/δ of
            `Parameters.scaled`.
        tolerance: The run ends at a step below this share of max(‖x‖, `program.unit`). Default:
            1e-9.
        max_iterations: The most iterations. Default: 10,000.
    """
    if program.smooth is not None:
        raise InputError(
            "The method of Boţ and Csetnek takes a proximal step on the whole numerator. "
            "Move the smooth part into `nonsmooth`, or use solve."
        )
    if step is not None and not 0 < step < inf:
        raise InputError(f"step must be positive and finite, not {step}.")
    parameters = None if step is None else Parameters(delta=1 / step)
    return solve(
        program, start, parameters, algorithm=1, tolerance=tolerance, max_iterations=max_iterations
    )


def l1_over_l2_admm(
    polyhedron: Polyhedron,
    start: ArrayLike,
    rho: float = 100.0,
    *,
    tolerance: float = 1e-9,
    max_iterations: int = 10_000,
) -> Solution:
    """The ADMM of Rahimi, Wang, Dong and Lou for ‖x‖₁/‖x‖₂ under equalities and bounds.

    It splits the ratio as ‖z‖₁/‖y‖₂ with x = y = z. The iterates x meet the equalities, and the
    bounds only in the limit. It has no proof of convergence, and `merit` is just the ratio.

    Args:
        polyhedron: The set, with no inequalities but bounds.
        start: A point of it other than the origin.
        rho: The penalty on x − y and x − z. Default: 100, the authors' own.
        tolerance: The run ends at a step below this share of max(‖x‖, 1). Default: 1e-9.
        max_iterations: The most iterations. Default: 10,000.
    """
    if polyhedron.rank < len(polyhedron.rows):
        raise InputError("This ADMM takes equalities and bounds. Use solve for inequalities.")
    if not 0 < rho < inf:
        raise InputError(f"rho must be positive and finite, not {rho}.")
    x = numbers(start, "start")
    if not (polyhedron.contains(x) and x.any()):
        raise InputError("The start must be a point of the polyhedron other than the origin.")
    return drive(_admm(polyhedron, x, rho), tolerance=tolerance, max_iterations=max_iterations)


def _admm(polyhedron: Polyhedron, x: Array, rho: float) -> Iterator[State]:
    rows, limits = polyhedron.rows, polyhedron.limits
    z, step = x, 0.0
    v = w = np.zeros(len(x))  # the multipliers of x = y and x = z, over rho
    while True:
        ratio = float(np.abs(x).sum()) / (sqrt(x @ x) or np.nan)
        yield State(x, ratio, ratio, step)
        # The x-update comes last here: from y = z = x it would not move, and would end the run.
        d, e = x + v, x + w
        length = sqrt(d @ d) or np.nan
        # y = t·d, where t is the real root of t³ − t² = ‖z‖₁ / (rho·‖d‖³).
        half = 1 + 13.5 * float(np.abs(z).sum()) / (rho * length**3)
        root = (half + sqrt(half * half - 1)) ** (1 / 3)
        stretch = (1 + root + 1 / root) / 3
        y = stretch * d
        z = polyhedron.clip(soft_threshold(e, 1 / (rho * stretch * length)))
        v, w = d - y, e - z
        target = (y - v + z - w) / 2
        previous, x = x, target - (rows @ target - limits) @ rows
        move = x - previous
        step = sqrt(move @ move)
