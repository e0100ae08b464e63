"""Why the weights are what they are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sharpe import portfolio
from sharpe.errors import SharpeError
from sharpe.notices import HasNotices
from sharpe.portfolio import Result


@dataclass(frozen=True, eq=False)
class Explanation(HasNotices):
    """A table that could not be made is empty, and `warnings` say why."""

    portfolios: "dict[str, pd.Series[float]]"
    scenario_sharpe: dict[str, pd.DataFrame]  # per portfolio: means × covariances
    price_of_robustness: pd.DataFrame
    frontier: pd.DataFrame
    limit_costs: pd.DataFrame
    required_returns: dict[str, float]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "portfolios": {name: weights.to_dict() for name, weights in self.portfolios.items()},
            "scenario_sharpe": {
                name: table.to_dict(orient="index") for name, table in self.scenario_sharpe.items()
            },
            "price_of_robustness": self.price_of_robustness.reset_index().to_dict(orient="records"),
            "frontier": self.frontier.to_dict(orient="records"),
            "limit_costs": self.limit_costs.to_dict(orient="index"),
            "required_returns": self.required_returns,
        }


def explain(result: Result) -> Explanation:
    """Compare `result` with other portfolios, and solve again with other sets and limits."""
    scenarios, constraints = result.scenarios, result.constraints
    warnings = []

    # A related problem can be unbounded where this one is not, as with unlimited short sales.
    def attempt(what: str, make: Callable[[], Any], otherwise: Any) -> Any:
        try:
            return make()
        except SharpeError as error:
            warnings.append(f"There is no {what}: {error}")
            return otherwise

    portfolios = attempt(
        "comparison with other portfolios",
        lambda: portfolio.comparison_portfolios(result),
        {"robust": result.weights},
    )
    dial = attempt(
        "price of robustness",
        lambda: portfolio.price_of_robustness(scenarios, constraints),
        pd.DataFrame(),
    )
    frontier = attempt(
        "frontier", lambda: portfolio.frontier(scenarios, constraints, points=10), pd.DataFrame()
    )
    return Explanation(
        portfolios,
        {n: portfolio.scenario_table(scenarios, w, constraints) for n, w in portfolios.items()},
        dial,
        frontier,
        portfolio.limit_costs(result),
        dict(result.certificate.required_returns),
        tuple(warnings),
    )
