"""Tries the fast back end, then the general one, until the certificate accepts the weights."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from sharpe.arrays import Array
from sharpe.errors import SolverError
from sharpe.portfolio.certificate import Certificate
from sharpe.portfolio.certificate.convex import GAP
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.solver.cones import Cones
from sharpe.portfolio.solver.quadratic import ActiveSet, InteriorPoint, Whitened
from sharpe.portfolio.solver.shifted import EPSILON, EXTRAPOLATION, Method
from sharpe.portfolio.solver.sqp import Sqp
from sharpe.portfolio.solver.subspace import Multipliers, Subspace
from sharpe.portfolio.solver.working_set import climb

Backend: TypeAlias = Literal["auto", "daqp", "conic"]

_TOLERANCE = 4e-6
_LARGE = 120


def _fast(space: Subspace, multipliers: Multipliers) -> Sqp:
    return Sqp(space, multipliers, Whitened() if len(space.chosen) > _LARGE else ActiveSet())


def _polish(space: Subspace, multipliers: Multipliers) -> Sqp:
    # A cone solver's weights are good to about 1e-5, and the gap is first order in their error.
    return Sqp(space, multipliers, InteriorPoint())


_ATTEMPTS = {
    "daqp": ((_fast, _TOLERANCE), (_fast, 1e-11)),
    "conic": ((Cones, 1e-4), (_polish, 1e-8), (_polish, 1e-11)),
}


@dataclass
class Solver:
    """Runs e-PSG, and remembers which back end ran last and why."""

    choice: Backend = "auto"
    algorithm: Literal[1, 2] = 2
    epsilon: float = EPSILON
    extrapolation: float = EXTRAPOLATION

    def __post_init__(self) -> None:
        self.method = Method(_fast, self.algorithm, self.epsilon, self.extrapolation)
        self._backends = ("daqp", "conic") if self.choice == "auto" else (self.choice,)
        self.backend = self._backends[0]
        self.fallback: str | None = None

    def improve(self, problem: Problem, start: Array) -> Array:
        """One run with no certificate, for the many problems of a search."""
        failure = SolverError()
        for backend in self._backends:
            self.method.back_end, tolerance = _ATTEMPTS[backend][0]
            self.method.through_factors = backend == "daqp"
            try:
                return climb(problem, start, self.method, tolerance)
            except SolverError as error:
                failure, self.fallback = error, str(error)
        raise SolverError(f"The solver failed: {failure}. Try another backend.")

    def finish(
        self, problem: Problem, start: Array, judge: Callable[[Array], Certificate]
    ) -> tuple[Array, Certificate]:
        """The first certified weights, or else the best that were found."""
        tried: list[tuple[Array, Certificate]] = []
        weights, reason = start, None
        for backend in self._backends:
            self.backend, self.fallback = backend, reason or self.fallback
            self.method.through_factors = backend == "daqp"
            for back_end, tolerance in _ATTEMPTS[backend]:
                self.method.back_end = back_end
                try:
                    weights = climb(problem, weights, self.method, tolerance, weights is not start)
                except SolverError as error:
                    reason = str(error)
                    continue
                certificate = judge(weights)
                tried.append((weights, certificate))
                if certificate.certified and (
                    certificate.level != "global" or certificate.gap <= GAP
                ):
                    return weights, certificate
                reason = "its answer could not be certified"
                if certificate.violated_limit is not None:
                    weights = start
            if tried and tried[-1][1].certified:
                break
        if not tried:
            raise SolverError(f"The solver failed: {reason}. Try another backend.")
        return min(tried, key=lambda pair: _badness(pair[1]))


def _badness(certificate: Certificate) -> tuple[bool, bool, float]:
    return not certificate.certified, certificate.violated_limit is not None, certificate.gap
