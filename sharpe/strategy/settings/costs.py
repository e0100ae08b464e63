"""The [costs] section of a strategy file."""

from pydantic import Field

from sharpe.data import Section
from sharpe.strategy.settings.value_types import (
    FileOrNumbers,
    Number,
)


class CostSettings(Section):
    """Proportional trading costs, in basis points of the value traded."""

    bps: Number = Field(
        default=0.0, ge=0, lt=10_000, description="The cost of a trade in any asset."
    )
    per_asset: FileOrNumbers | None = Field(
        default=None,
        description="Costs of single assets, in place of bps: a symbol,bps file or a table.",
        examples=["costs.csv"],
    )
    in_objective: bool = Field(
        default=True,
        description="Whether the optimizer weighs the costs. A backtest always pays them.",
    )
    holding_years: Number = Field(
        default=1.0,
        gt=0,
        description="The years over which the optimizer spreads the cost of a trade.",
    )
