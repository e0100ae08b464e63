"""Why the weights are what they are."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from sharpe import portfolio
from sharpe.portfolio import Result


@dataclass(frozen=True, eq=False)
class Explanation:
    portfolios: "dict[str, pd.Series[float]]"
    scenario_sharpe: dict[str, pd.DataFrame]  # per portfolio: means × covariances
    price_of_robustness: pd.DataFrame
    frontier: pd.DataFrame
    limit_costs: pd.DataFrame
    required_returns: dict[str, float]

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
    scenarios, constraints = result.scenarios, result.constraints
    portfolios = portfolio.comparison_portfolios(result)
    return Explanation(
        portfolios,
        {n: portfolio.scenario_table(scenarios, w, constraints) for n, w in portfolios.items()},
        portfolio.price_of_robustness(scenarios, constraints),
        portfolio.frontier(scenarios, constraints, points=10),
        portfolio.limit_costs(result),
        dict(result.certificate.required_returns),
    )
