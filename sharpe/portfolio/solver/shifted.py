"""Runs e-PSG on (−h + c·g)/g, and restarts it with a larger c whenever the ratio passes c."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import sqrt
from typing import Literal, NamedTuple

from sharpe.arrays import Array
from sharpe.fractional import FractionalProgram, MaxOfSmooth, Parameters, State, Status, solve
from sharpe.portfolio.solver.subproblem import Subproblem
from sharpe.portfolio.solver.subspace import Multipliers, Subspace

EPSILON = 1e-6
EXTRAPOLATION = 0.0
# c is this share above the current ratio. The nearer it is, the faster e-PSG converges.
_MARGIN = 1e-5
# δ = 1/τ, as a share of the size of the numerator's terms.
_DAMPING = 2e-5
_MOST_ITERATIONS = 200


class Step(NamedTuple):
    """One iteration of e-PSG. For `min-risk` the ratio is 1 over the volatility."""

    sharpe: float
    step: float
    active: tuple[int, ...]  # the ε-active covariance scenarios
    shift: float
    working_set: int


@dataclass
class Method:
    """How e-PSG is run, and what it has done so far."""

    back_end: Callable[[Subspace, Multipliers], Subproblem]
    algorithm: Literal[1, 2]
    epsilon: float
    extrapolation: float
    history: list[Step] = field(default_factory=list)
    restarts: int = 0
    status: Status = Status.CONVERGED


class Descent(NamedTuple):
    step: Array
    last_move: float
    sharpe: float
    # The multipliers of the last iteration's subproblems, by the scenario that each followed.
    multipliers: list[tuple[int, Multipliers]]


def descend(method: Method, numerator: Subproblem, tolerance: float) -> Descent:
    """Iterate from the numerator's anchor until a step is shorter than `tolerance`."""
    space, problem = numerator.space, numerator.space.problem
    denominator = MaxOfSmooth(space.volatilities, space.gradient)
    bounds = None
    if method.extrapolation and (floor := problem.scenarios.risk.variance_floor):
        bounds = sqrt(floor), problem.most_volatility()
    program = FractionalProgram(numerator, denominator, bounds=bounds)
    solved: list[Multipliers] = []

    def record(state: State) -> bool:
        sharpe = numerator.shift - state.value
        method.history.append(Step(sharpe, state.step, state.active, numerator.shift, len(state.x)))
        solved[:] = numerator.solved
        numerator.move_to(state.x)
        passed = state.value < 0 and state.step > tolerance
        return passed or space.at(state.x).volatility <= problem.riskless

    budget = len(method.history) + _MOST_ITERATIONS
    while True:
        point = space.at(numerator.anchor)
        sharpe = (point.worst_return - numerator.penalty * point.overshoot) / point.volatility
        numerator.shift = max(sharpe, 0.0) * (1 + _MARGIN)
        numerator.unit = max(abs(point.worst_return), 1e-2 * space.gain_size) or 1.0
        parameters = Parameters(
            delta=_DAMPING * numerator.unit, epsilon=method.epsilon * point.volatility
        )
        solution = solve(
            program,
            numerator.anchor,
            parameters.extrapolated(program, method.extrapolation) if bounds else parameters,
            algorithm=method.algorithm,
            tolerance=tolerance,
            max_iterations=budget - len(method.history),
            stop=record,
        )
        last, point = solution.history[-1], space.at(solution.x)
        method.status = solution.status
        if solution.status is not Status.STOPPED or point.volatility <= problem.riskless:
            break
        if len(method.history) >= budget:
            method.status = Status.MAX_ITERATIONS
            break
        method.restarts += 1

    worst = int(point.norms[: space.count].argmax())
    followed = list(zip(last.active or (worst,), solved, strict=False))
    tied = [(j, m) for j, m in followed if point.norms[j] >= point.volatility * (1 - tolerance)]
    chosen = [(j, m) for j, m in followed if j == last.chosen]
    return Descent(last.x, last.step, numerator.shift - last.value, tied or chosen or followed)
