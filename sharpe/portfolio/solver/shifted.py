"""Runs e-PSG on (−h + c·g)/g, and restarts it with a larger c whenever the ratio passes c."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from sharpe.arrays import Array
from sharpe.fractional import FractionalProgram, MaxOfSmooth, Parameters, State, Status
from sharpe.fractional.driver import drive
from sharpe.fractional.epsg import iterate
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
    """One iteration of e-PSG.

    For `min-risk` the ratio is 1 over the risk. Within a target it is the return over the target.
    """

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
    through_factors: bool = False  # whether Newton steps may take the place of `back_end`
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
    denominator = MaxOfSmooth(space.risks, space.gradient)
    bounds = None
    if method.extrapolation and problem.floor and not problem.subsidy:
        bounds = problem.floor, problem.most_risk()
    program = FractionalProgram(numerator, denominator, bounds=bounds)
    solved: list[Multipliers] = []

    def record(state: State) -> bool:
        shift, active = numerator.shift - problem.subsidy, state.active
        if problem.subsidy:  # the last piece of the denominator is then the target
            active = tuple(j for j in active if j < space.count - 1)
        method.history.append(Step(shift - state.value, state.step, active, shift, len(state.x)))
        solved[:] = numerator.solved
        numerator.move_to(state.x)
        passed = state.value < 0 and state.step > tolerance
        return passed or space.at(state.x).worst_risk <= problem.riskless

    budget = len(method.history) + _MOST_ITERATIONS
    point = space.at(numerator.anchor)
    while True:
        sharpe = (point.worst_return - numerator.penalty * point.overshoot) / point.worst_risk
        numerator.shift = max(sharpe, 0.0) * (1 + _MARGIN)
        numerator.unit = max(abs(point.worst_return), 1e-2 * space.gain_size) or 1.0
        parameters = Parameters(
            delta=_DAMPING * numerator.unit, epsilon=method.epsilon * point.worst_risk
        )
        if bounds:
            parameters = parameters.extrapolated(program, method.extrapolation)
        solution = drive(
            iterate(program, numerator.anchor, parameters, enhanced=method.algorithm == 2),
            tolerance=tolerance,
            max_iterations=budget - len(method.history),
            stop=record,
        )
        point = space.at((last := solution.history[-1]).x)
        method.status = solution.status
        if solution.status is not Status.STOPPED or point.worst_risk <= problem.riskless:
            break
        if len(method.history) >= budget:
            method.status = Status.MAX_ITERATIONS
            break
        method.restarts += 1

    risks = point.risk.values
    worst = int(risks.argmax())
    followed = list(zip(last.active or (worst,), solved, strict=False))
    tied = [(j, m) for j, m in followed if risks[j] >= point.worst_risk * (1 - tolerance)]
    chosen = [(j, m) for j, m in followed if j == last.chosen]
    return Descent(last.x, last.step, numerator.shift - last.value, tied or chosen or followed)
