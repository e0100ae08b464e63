"""Runs a method's states until one of the stopping rules holds, and says which."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from math import inf, isfinite
from typing import NamedTuple

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.fractional.problem import magnitude
from sharpe.fractional.validation import check_count

# A ratio whose least value is 0 can land this far below it, relative to its first value.
ROUNDING = 1e-12


class State(NamedTuple):
    """One iterate, and how the method got there.

    Attributes:
        x: The point x_n.
        value: Its ratio θ_n.
        merit: The paper's merit function, which never rises, in the units of the ratio.
        step: ‖x_n − x_{n−1}‖, in the units of x.
        active: The ε-active pieces of g at x_{n−1}, under Algorithm 2.
        chosen: The piece that won the selection step of Algorithm 2, and else None.
        extrapolated: Whether the step had momentum.
    """

    x: Array
    value: float
    merit: float
    step: float = 0.0
    active: tuple[int, ...] = ()
    chosen: int | None = None
    extrapolated: bool = False


class Status(StrEnum):
    """Why a run ended.

    Attributes:
        CONVERGED: The step fell below the tolerance.
        MAX_ITERATIONS: The limit on iterations was reached.
        STOPPED: The caller's rule ended it.
        NEGATIVE_NUMERATOR: The problem breaks the assumption f ≥ 0.
        NOT_FINITE: The next point had no finite ratio, and was dropped.
    """

    CONVERGED = "converged"
    MAX_ITERATIONS = "max-iterations"
    STOPPED = "stopped"
    NEGATIVE_NUMERATOR = "negative-numerator"
    NOT_FINITE = "not-finite"


@dataclass(frozen=True)
class Solution:
    """The outcome of a run.

    Attributes:
        history: Every state from the start onwards.
        status: Why there are no more.
    """

    history: tuple[State, ...]
    status: Status

    @property
    def x(self) -> Array:
        """The last point."""
        return self.history[-1].x

    @property
    def value(self) -> float:
        """The ratio at the last point."""
        return self.history[-1].value

    @property
    def iterations(self) -> int:
        """The number of steps taken."""
        return len(self.history) - 1

    @property
    def converged(self) -> bool:
        """Whether the run ended because its steps had become short."""
        return self.status is Status.CONVERGED


def drive(
    states: Iterator[State],
    *,
    tolerance: float,
    max_iterations: int,
    unit: float = 1.0,
    stop: Callable[[State], bool] | None = None,
) -> Solution:
    """Take states until ‖x_{n+1} − x_n‖ ≤ tolerance · max(‖x_n‖, unit)."""
    if not 0 <= tolerance < inf:
        raise InputError(f"tolerance must be finite and not negative, not {tolerance}.")
    check_count(max_iterations, "max_iterations")
    history = [next(states)]
    status = Status.MAX_ITERATIONS
    for _, state in zip(range(max_iterations), states, strict=False):
        if not (isfinite(state.value) and isfinite(state.step)):
            status = Status.NOT_FINITE
            break
        last = history[-1]
        history.append(state)
        # Momentum can cancel a step, so one small extrapolated step proves nothing.
        step = max(state.step, last.step) if state.extrapolated else state.step
        if stop is not None and stop(state):
            status = Status.STOPPED
        elif step <= tolerance * magnitude(last.x, unit):
            status = Status.CONVERGED
        elif state.value < -ROUNDING * history[0].value:
            status = Status.NEGATIVE_NUMERATOR
        else:
            continue
        break
    return Solution(tuple(history), status)
