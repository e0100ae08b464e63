"""The measures of risk that a ratio can divide by. The solver and the certificate share them."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from sharpe.portfolio.risk.downside import Downside
from sharpe.portfolio.risk.measure import Reading, RiskMeasure
from sharpe.portfolio.risk.volatility import Volatility
from sharpe.scenarios.scenario_set import ScenarioSet

Risk: TypeAlias = Literal["volatility", "downside"]


class RiskChoice(NamedTuple):
    """What a value of `Constraints.risk` stands for."""

    risk_name: str
    ratio_name: str
    measure: Callable[[ScenarioSet], RiskMeasure]
    why_riskless: str  # how a portfolio can have none of this risk, and the remedy


RISKS: dict[Risk, RiskChoice] = {
    "volatility": RiskChoice(
        "volatility",
        "Sharpe ratio",
        lambda scenarios: Volatility(scenarios.risk),
        "The covariances are singular: use more history or a shrunk estimate, or drop assets "
        "that hedge each other exactly.",
    ),
    "downside": RiskChoice(
        "downside deviation",
        "Sortino ratio",
        lambda scenarios: Downside(scenarios.rows.excess, scenarios.rows.weights),
        "It never earned less than the risk-free rate, so there are too few losing rows to "
        "measure it by: use more history, more frequent returns or fewer assets, or measure risk "
        "by volatility.",
    ),
}

__all__ = ["RISKS", "Reading", "Risk", "RiskMeasure", "Volatility"]
