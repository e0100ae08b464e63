"""The shifted numerator fⁿ = −h + c·g on a subspace. Each back end gives it a proximal step."""

from abc import ABC, abstractmethod

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.solver.subspace import Multipliers, Subspace


class Subproblem(ABC):
    def __init__(self, space: Subspace, multipliers: Multipliers) -> None:
        self.space, self.multipliers = space, multipliers
        self.shift = 0.0  # c
        self.unit = 1.0  # the size of the numerator's terms
        self.anchor = np.zeros(len(space.chosen))  # the iterate that the next steps start from
        self.solved: list[Multipliers] = []  # one for each proximal step from the anchor
        # Newton steps overshoot the cones a little, which an exact penalty prices.
        self.penalty = 2 * max(multipliers.cones.tolist(), default=0.0)

    def move_to(self, step: Array) -> None:
        self.anchor, self.solved = step, []

    def value(self, step: Array) -> float:
        point = self.space.at(step)
        return self.shift * point.worst_risk - point.worst_return + self.penalty * point.overshoot

    def objective(self, step: Array, centre: Array, size: float) -> float:
        """The subproblem's objective less a constant, which would cost digits."""
        move = step - self.anchor
        return self.value(step) + float(move.dot(move * 0.5 + (self.anchor - centre))) / size

    def prox(self, centre: Array, size: float) -> Array:
        step = self.minimise(centre, size)
        self.solved.append(self.multipliers)
        return step

    @abstractmethod
    def minimise(self, centre: Array, size: float) -> Array:
        """Lower fⁿ + ‖· − centre‖² / (2·size) from the anchor, and set `multipliers`."""


def shares(multipliers: Array, otherwise: Array) -> Array:
    whole = sum(multipliers.tolist()) if len(multipliers) > 1 else 0.0
    return multipliers / whole if whole > 0 else otherwise
