"""An allocation with its figures, its certificate and a record of how it was found."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import isnan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sharpe.arrays import Array, smallest
from sharpe.column_labels import has_own_labels, label_index
from sharpe.notices import HasNotices, notice_fields
from sharpe.portfolio.certificate import Certificate, Objective
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.limits import FEASIBILITY
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.risk import RISKS, Risk, Volatility
from sharpe.portfolio.solver.shifted import Step
from sharpe.scenarios.scenario_set import ScenarioSet
from sharpe.storage import FORMAT


class Figures(NamedTuple):
    """A portfolio's annual figures, in the measure of risk that the constraints choose.

    Attributes:
        excess_return: The return above the risk-free rate, as a fraction, net of the costs of
            trading and borrowing.
        volatility: The volatility, or under downside risk the downside deviation, as a fraction.
        sharpe: Their ratio, Sharpe's or Sortino's. It is 0 for cash.
    """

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
    risk = problem.worst_risk(weights)
    return _figures(problem, smallest(problem.excess_returns(weights)), risk)


def nominal_figures(problem: Problem, weights: Array) -> Figures:
    scenarios, own, risk = problem.scenarios, weights[: problem.size], problem.constraints.risk
    excess = scenarios.nominal_excess_return(own) - problem.cost(weights)
    if risk == "volatility":  # this way forms no average matrix
        return _figures(problem, excess, scenarios.nominal_variance(own) ** 0.5)
    return _figures(problem, excess, RISKS[risk].measure(scenarios.nominal).read(own).values.item())


def volatility_figures(problem: Problem, weights: Array) -> Figures:
    """The worst case by volatility, whichever measure the problem has."""
    volatilities = Volatility(problem.scenarios.risk).read(weights[: problem.size]).values
    return _figures(
        problem, float(problem.excess_returns(weights).min()), float(volatilities.max())
    )


def ratio_field(risk: Risk) -> str:
    """The JSON field that calls the worst-case ratio by its name, such as `robust_sortino`."""
    return f"robust_{RISKS[risk].ratio_name.split()[0].lower()}"


def objective_value(figures: Figures, objective: Objective) -> float:
    """The figure that `objective` is about."""
    values = {"min-risk": figures.volatility, "target": figures.excess_return}
    return values.get(objective, figures.sharpe)


def cash_of(weights: Array, constraints: Constraints) -> float:
    """1 less the assets' weights. Rounding must not read as a loan, or as a missed limit."""
    cash = 1 - float(weights.sum())
    return next((m for m in (0.0, *constraints.cash_range) if abs(cash - m) <= FEASIBILITY), cash)


def _figures(problem: Problem, excess: float, volatility: float) -> Figures:
    sharpe = excess / max(volatility, problem.riskless) if volatility else 0.0
    return Figures(excess, volatility, sharpe)


def figures(
    scenarios: ScenarioSet, weights: Any, constraints: Constraints | None = None
) -> Figures:
    """The worst-case return, risk and ratio of any weights.

    Args:
        scenarios: The scenarios. Pass `scenarios.nominal` for the nominal figures.
        weights: Fractions of the portfolio, by asset or in the assets' order. The rest is cash.
        constraints: They give the costs and the measure of risk; their limits are not checked.
            Default: no costs, and volatility.
    """
    problem = Problem(scenarios, constraints)
    return worst_case_figures(problem, problem.positions(weights))


@lru_cache(maxsize=1)
def _asset_index(assets: tuple[str, ...]) -> "pd.Index[str]":
    # Making an Index is slow beside a small solve, and a backtest repeats the same names.
    return pd.Index(assets)


@dataclass(frozen=True, eq=False, repr=False)
class Result(HasNotices):
    """An allocation, with its figures and its proof.

    Attributes:
        certificate: What is proved about the weights.
        solver: The back end, the iterations and the reason for any fallback.
        policy: The no-edge policy that chose the weights, if one did.
        warnings: What the user should know. `notices` has the same with their facts.
        cross_check: The cone program's second opinion, if one was asked for.
        witness: The optimal weights without `max_assets` and `min_position`, which give the
            bound. None without those limits.
    """

    _problem: Problem
    _weights: Array
    certificate: Certificate
    solver: SolverRecord
    policy: str | None
    warnings: tuple[str, ...]
    cross_check: CrossCheck | None
    witness: Array | None

    @property
    def scenarios(self) -> ScenarioSet:
        """The scenarios that were solved."""
        return self._problem.scenarios

    @property
    def constraints(self) -> Constraints:
        """The limits that the weights meet."""
        return self._problem.constraints

    @property
    def weights(self) -> "pd.Series[float]":
        """Fractions by asset, which sum to 1 less `cash`. Each call gives a new Series."""
        return pd.Series(self._weights.copy(), index=self._index, name="weight", copy=False)

    @property
    def cash(self) -> float:
        """The fraction of the portfolio that is not invested. A loan is negative."""
        return cash_of(self._weights, self.constraints)

    @property
    def effective_assets(self) -> float:
        """(Σw)² / Σw², which is N for N equal weights and 0 for all cash."""
        return float(self._weights.sum() ** 2 / (self._weights @ self._weights or 1.0))

    @property
    def risk(self) -> Risk:
        """The measure of risk behind every figure: `volatility` or `downside`."""
        return self.certificate.risk

    @property
    def ratio_name(self) -> str:
        """`Sharpe ratio` or `Sortino ratio`."""
        return self.certificate.ratio_name

    @property
    def risk_name(self) -> str:
        """`volatility` or `downside deviation`."""
        return self.certificate.risk_name

    @property
    def regime(self) -> str:
        """`edge` if an allowed portfolio beats the risk-free rate in every scenario."""
        return "no-edge" if self.policy else self.certificate.regime

    @property
    def robust_sharpe(self) -> float:
        """The worst-case ratio that `ratio_name` names."""
        return self.worst_case.sharpe

    @cached_property
    def worst_case(self) -> Figures:
        """The least return and the most risk over the scenarios."""
        return worst_case_figures(self._problem, self._positions)

    @cached_property
    def nominal(self) -> Figures:
        """The figures under the single best estimate."""
        return nominal_figures(self._problem, self._positions)

    @cached_property
    def by_volatility(self) -> Figures:
        """The worst-case volatility and Sharpe ratio, whichever measure of risk was chosen."""
        return volatility_figures(self._problem, self._positions)

    @property
    def risk_shares(self) -> "pd.Series[float]":
        """Each asset's share of the risk, in the mix of scenarios that binds."""
        products = self._problem.readings(self._positions).risk.products
        parts = products[:, : self._problem.size] * self._weights
        mix = np.array(list(self.certificate.covariance_multipliers.values()))
        shares = mix @ parts if mix.any() else parts[parts.sum(axis=1).argmax()]
        return pd.Series(shares / (shares.sum() or 1.0) + 0.0, index=self._index, name="risk share")

    @property
    def _positions(self) -> Array:
        return self._problem.with_cash(self._weights)

    @property
    def _index(self) -> "pd.Index[str]":
        assets = self.scenarios.assets
        # A caller's own labels equal their text, so the cache would mix the two up.
        return label_index(assets) if has_own_labels(assets) else _asset_index(assets).view()

    def _by_asset(self, values: "Array | pd.Series[float]") -> dict[str, float]:
        return dict(zip(map(str, self.scenarios.assets), values.tolist(), strict=True))

    def _asset_returns(self) -> dict[str, dict[str, float | None]]:
        table = self.scenarios.asset_returns
        used = np.where(self._weights < 0, table["short"], table["long"])
        rows = np.column_stack([table["historical"], table["estimate"], used]).tolist()
        return {
            str(asset): {"historical": None if isnan(past) else past, "estimate": now, "used": own}
            for asset, (past, now, own) in zip(self.scenarios.assets, rows, strict=True)
        }

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for JSON."""
        solver = {name: value for name, value in vars(self.solver).items() if name != "history"}
        return {
            "format": FORMAT,
            "weights": self._by_asset(self._weights),
            "cash": self.cash,
            "risk": self.risk,
            "ratio_name": self.ratio_name,
            "risk_name": self.risk_name,
            "robust_sharpe": self.robust_sharpe,
            **self._by_their_names(),
            "regime": self.regime,
            "policy": self.policy,
            "worst_case": self.worst_case._asdict(),
            "nominal": self.nominal._asdict(),
            "effective_assets": self.effective_assets,
            "risk_shares": self._by_asset(self.risk_shares),
            "asset_returns": self._asset_returns(),
            "certificate": self.certificate.to_dict(),
            "solver": solver,
            "cross_check": self.cross_check and self.cross_check._asdict(),
            **notice_fields(self.warnings),
        }

    def _by_their_names(self) -> dict[str, Any]:
        if self.risk == "volatility":
            return {}
        ordinary = self.by_volatility._asdict()
        return {ratio_field(self.risk): self.robust_sharpe, "by_volatility": ordinary}

    def __repr__(self) -> str:
        return (
            f"Result({np.count_nonzero(self._weights)} of {len(self._weights)} assets held, "
            f"robust {self.ratio_name.split()[0]} {self.robust_sharpe:.4f}, {self.regime}, "
            f"certificate {self.certificate.level})"
        )
