"""The extrapolated proximal subgradient method of Boţ, Dao and Li, and its enhanced form."""

from collections.abc import Callable, Iterator
from math import inf, isfinite, nan, sqrt
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.fractional.driver import Solution, State, drive
from sharpe.fractional.parameters import Parameters, fista_weights
from sharpe.fractional.problem import FractionalProgram, MaxOfSmooth
from sharpe.fractional.validation import like, numbers


def solve(
    program: FractionalProgram,
    start: ArrayLike,
    parameters: Parameters | None = None,
    *,
    algorithm: Literal[1, 2] | None = None,
    tolerance: float = 1e-9,
    max_iterations: int = 10_000,
    stop: Callable[[State], bool] | None = None,
) -> Solution:
    """Minimise the ratio by e-PSG.

    Algorithm 1 follows one subgradient of g and finds a lifted stationary point. Algorithm 2
    tries every ε-active piece of g and finds a strong one.

    Args:
        program: The ratio to minimise.
        start: A point of S, in the units of x.
        parameters: Default: `Parameters.scaled(program, start)`.
        algorithm: 1 or 2. Default: 2 for a `MaxOfSmooth` denominator, and else 1.
        tolerance: The run ends at a step below this share of max(‖x‖, `program.unit`). Default:
            1e-9.
        max_iterations: The most iterations. Default: 10,000.
        stop: Ends the run when it returns true for a state. Default: none.

    Example:
        >>> from sharpe import fractional as fr
        >>> solution = fr.solve(fr.analytic_example(), start=[1.0])
        >>> solution.converged, round(solution.x.item(), 4)
        (True, 0.4142)
    """
    enhanced = isinstance(program.denominator, MaxOfSmooth)
    if algorithm not in (None, 1, 2):
        raise InputError(f"algorithm must be 1 or 2, not {algorithm!r}.")
    if algorithm == 2 and not enhanced:
        raise InputError("Algorithm 2 needs a MaxOfSmooth denominator. Use algorithm=1.")
    x = numbers(start, "start")
    parameters = parameters or Parameters.scaled(program, x)
    states = iterate(program, x, parameters, enhanced and algorithm != 1)
    return drive(
        states, tolerance=tolerance, max_iterations=max_iterations, unit=program.unit, stop=stop
    )


def iterate(
    program: FractionalProgram,
    x: Array,
    parameters: Parameters,
    enhanced: bool,
    *,
    hold_theta: bool = False,
) -> Iterator[State]:
    """The states from x onwards. `hold_theta` keeps θ at its first value, to minimise f − θ·g."""
    parameters.check(program)
    denominator, smooth, ell = program.denominator, program.smooth, program.lipschitz
    f, g = program.at_start(x)
    theta, previous = f / g, x
    yield State(x, theta, theta)

    slack, merit_weight = parameters.slack(program), parameters.merit_weight(program)
    spread = sqrt(program.bounds[1] / program.bounds[0]) if program.bounds else 0.0
    for weight in fista_weights(parameters.restart):
        tau = parameters.step_size(program, theta)
        mu = parameters.mu * tau * weight
        centre = x + mu * (x - previous) if mu else x
        if smooth is not None:
            u = x + parameters.kappa * weight * (x - previous)
            centre = centre + tau * (ell * u - like(x, smooth.gradient(u), "The gradient of f"))

        active: tuple[int, ...] = ()
        if enhanced and isinstance(denominator, MaxOfSmooth):
            active = denominator.active(x, parameters.epsilon)
            slopes = [denominator.gradient(x, index) for index in active]
        else:
            slopes = [denominator.subgradient(x)]

        damping = 1 + ell * tau
        proximity = (slack - spread * mu) / (2 * tau)
        candidates = []
        for place, slope in enumerate(slopes):
            point = centre + tau * theta * like(x, slope, "The gradient of g")
            if ell:
                point /= damping
            w = like(x, program.nonsmooth.prox(point, tau / damping), "The proximal point")
            (f, g), move = program.parts(w), w - x
            distance = float(np.vdot(move, move))
            score = f - theta * g + proximity * distance
            # A piece whose subproblem failed must end the run: passing over it would lose the
            # guarantee of a strong point in silence.
            candidates.append((score if isfinite(score) else -inf, place, w, f, g, distance))
        # The selection step. A tie goes to the smallest index.
        _, best, w, f, g, distance = min(candidates)

        previous, x, value = x, w, f / g if 0 < g < inf else nan
        if not hold_theta:
            theta = value
        yield State(
            x,
            value,
            merit=value + merit_weight * distance,
            step=sqrt(distance),
            active=active,
            chosen=active[best] if active else None,
            extrapolated=bool(weight and (parameters.mu or parameters.kappa)),
        )
