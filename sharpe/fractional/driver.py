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
    """x_n, its ratio θ_n, the paper's merit function, and how the method got there."""

    x: Array
    value: float
    merit: float
    step: float = 0.0  # ‖x_n − x_{n−1}‖
    active: tuple[int, ...] = ()  # the ε-active set at x_{n−1}
    chosen: int | None = None  # the index that won the selection step
    extrapolated: bool = False


class Status(StrEnum):
    CONVERGED = "converged"
    MAX_ITERATIONS = "max-iterations"
    STOPPED = "stopped"  # by the caller's rule
    NEGATIVE_NUMERATOR = "negative-numerator"  # the problem breaks the assumption f ≥ 0
    NOT_FINITE = "not-finite"  # the next point had no finite ratio, and was dropped


@dataclass(frozen=True)
class Solution:
    """Every state from the start onwards, and why there are no more."""

    history: tuple[State, ...]
    status: Status

    @property
    def x(self) -> Array:
        return self.history[-1].x

    @property
    def value(self) -> float:
        return self.history[-1].value

    @property
    def iterations(self) -> int:
        return len(self.history) - 1

    @property
    def converged(self) -> bool:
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
