"""An allocation with its figures, its certificate and a record of how it was found."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.notices import HasNotices, notice_fields
from sharpe.portfolio.certificate import Certificate
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.solver.shifted import Step
from sharpe.scenarios.scenario_set import ScenarioSet
from sharpe.storage import FORMAT


class Figures(NamedTuple):
    """Annual, and net of the trading costs in the constraints. Cash has a Sharpe ratio of 0."""

    excess_return: float
    volatility: float
    sharpe: float


class CrossCheck(NamedTuple):
    """The one-shot cone program's answer. `difference` is ours less its, in the objective."""

    solver: str
    robust_sharpe: float
    difference: float
    weight_difference: float


@dataclass(frozen=True)
class SolverRecord:
    algorithm: int
    backend: str
    iterations: int
    restarts: int
    status: str
    fallback: str | None  # why the fast back end was left
    history: tuple[Step, ...] = field(repr=False)


def worst_case_figures(problem: Problem, weights: Array) -> Figures:
    volatility = problem.volatility(weights)
    return _figures(problem, float(problem.excess_returns(weights).min()), volatility)


def nominal_figures(problem: Problem, weights: Array) -> Figures:
    excess = problem.scenarios.nominal_excess_return(weights) - problem.cost(weights)
    return _figures(problem, excess, problem.scenarios.nominal_variance(weights) ** 0.5)


def _figures(problem: Problem, excess: float, volatility: float) -> Figures:
    sharpe = excess / max(volatility, problem.riskless) if volatility else 0.0
    return Figures(excess, volatility, sharpe)


def figures(
    scenarios: ScenarioSet, weights: Any, constraints: Constraints | None = None
) -> Figures:
    """The worst-case figures of any weights. Pass `scenarios.nominal` for the nominal ones."""
    problem = Problem(scenarios, constraints)
    return worst_case_figures(problem, problem.universe.weights(weights, "weights"))


@lru_cache(maxsize=1)
def _asset_index(assets: tuple[str, ...]) -> "pd.Index[str]":
    # Making an Index is slow beside a small solve, and a backtest repeats the same names.
    return pd.Index(assets)


@dataclass(frozen=True, eq=False, repr=False)
class Result(HasNotices):
    """`policy` is the no-edge policy that chose the weights, if one did."""

    _problem: Problem
    _weights: Array
    certificate: Certificate
    solver: SolverRecord
    policy: str | None
    warnings: tuple[str, ...]
    cross_check: CrossCheck | None
    witness: Array | None  # the optimum without max_assets and min_position, which gives the bound

    @property
    def scenarios(self) -> ScenarioSet:
        return self._problem.scenarios

    @property
    def constraints(self) -> Constraints:
        return self._problem.constraints

    @property
    def weights(self) -> "pd.Series[float]":
        """A new Series on each call, so that editing it cannot part it from the certificate."""
        return pd.Series(self._weights.copy(), index=self._index, name="weight", copy=False)

    @property
    def regime(self) -> str:
        return "no-edge" if self.policy else self.certificate.regime

    @property
    def robust_sharpe(self) -> float:
        return self.worst_case.sharpe

    @cached_property
    def worst_case(self) -> Figures:
        return worst_case_figures(self._problem, self._weights)

    @cached_property
    def nominal(self) -> Figures:
        return nominal_figures(self._problem, self._weights)

    @property
    def risk_shares(self) -> "pd.Series[float]":
        """Each asset's share of the variance, in the mix of covariance scenarios that binds."""
        parts = self.scenarios.risk.times(self._weights) * self._weights
        mix = np.array(list(self.certificate.covariance_multipliers.values()))
        shares = mix @ parts if mix.any() else parts[parts.sum(axis=1).argmax()]
        return pd.Series(shares / (shares.sum() or 1.0) + 0.0, index=self._index, name="risk share")

    @property
    def _index(self) -> "pd.Index[str]":
        return _asset_index(self.scenarios.assets).view()

    def to_dict(self) -> dict[str, Any]:
        solver = {name: value for name, value in vars(self.solver).items() if name != "history"}
        return {
            "format": FORMAT,
            "weights": self.weights.to_dict(),
            "robust_sharpe": self.robust_sharpe,
            "regime": self.regime,
            "policy": self.policy,
            "worst_case": self.worst_case._asdict(),
            "nominal": self.nominal._asdict(),
            "risk_shares": self.risk_shares.to_dict(),
            "certificate": self.certificate.to_dict(),
            "solver": solver,
            "cross_check": self.cross_check and self.cross_check._asdict(),
            **notice_fields(self.warnings),
        }

    def __repr__(self) -> str:
        return (
            f"Result({np.count_nonzero(self._weights)} of {len(self._weights)} assets held, "
            f"robust Sharpe {self.robust_sharpe:.4f}, {self.regime}, "
            f"certificate {self.certificate.level})"
        )
