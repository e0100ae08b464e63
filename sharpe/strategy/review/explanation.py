"""A result among its neighbours: other portfolios, other sets of scenarios and other limits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sharpe import portfolio
from sharpe.errors import SharpeError
from sharpe.notices import HasNotices, Notice
from sharpe.portfolio import Result


@dataclass(frozen=True, eq=False)
class Explanation(HasNotices):
    """What `explain` found. Figures are annual, and a table that could not be made is empty.

    Attributes:
        portfolios: The weights of the `robust`, `nominal`, `equal-weight` and `current` portfolios.
        scenario_sharpe: Each one's ratio for every mean (row) and covariance (column).
        price_of_robustness: The optimum at each share of the scenario set.
        frontier: The best worst-case excess return at each level of worst-case risk.
        limit_costs: What each limit that binds costs, per unit of slack and in all.
        required_returns: The least extra annual return at which each unheld asset would be bought.
        warnings: Why a table is empty.
    """

    portfolios: "dict[str, pd.Series[float]]"
    scenario_sharpe: dict[str, pd.DataFrame]
    price_of_robustness: pd.DataFrame
    frontier: pd.DataFrame
    limit_costs: pd.DataFrame
    required_returns: dict[str, float]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The `explanation` of `sharpe optimize --explain --json`."""
        return {
            "portfolios": {name: weights.to_dict() for name, weights in self.portfolios.items()},
            "scenario_sharpe": {
                name: table.to_dict(orient="index") for name, table in self.scenario_sharpe.items()
            },
            "price_of_robustness": self.price_of_robustness.reset_index().to_dict(orient="records"),
            "frontier": [
                {**point, "certificate": point["certificate"].to_dict()}
                for point in self.frontier.to_dict(orient="records")
            ],
            "limit_costs": self.limit_costs.to_dict(orient="index"),
            "required_returns": self.required_returns,
        }


def explain(result: Result) -> Explanation:
    """Compare `result` with other portfolios, and solve again with other sets and limits.

    Args:
        result: What `sharpe.optimize` returned, or a decision's `result`.
    """
    scenarios, constraints = result.scenarios, result.constraints
    warnings = []

    # A related problem can be unbounded where this one is not, as with unlimited short sales.
    def attempt(what: str, make: Callable[[], Any], otherwise: Any) -> Any:
        try:
            return make()
        except SharpeError as error:
            warnings.append(Notice(f"There is no {what}: {error}", "table-missing"))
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
