"""The [costs] section of a strategy file."""

from sharpe.fields.section import Section, setting
from sharpe.fields.values import FileOrNumbers, Number


class CostSettings(Section):
    """Proportional trading costs, in basis points of the value traded."""

    _heading = "Limits and costs"

    bps: Number = setting(
        0.0,
        "Trading cost, bp",
        "The cost of a trade in any asset, in basis points of the value traded.",
        flag="--cost-bps BP",
        ge=0,
        lt=10_000,
    )
    per_asset: FileOrNumbers | None = setting(
        None,
        "Costs by asset",
        "Costs of single assets, in place of bps: a symbol,bps file or a table.",
        example="costs.csv",
    )
    in_objective: bool = setting(
        True,
        "Weigh the costs",
        "Whether the optimizer weighs the costs. A backtest always pays them.",
    )
    holding_years: Number = setting(
        0.25,
        "Holding period, years",
        "The years over which the optimizer spreads the cost of a trade. The fewer they are, the"
        " more a trade must gain to be made.",
        gt=0,
    )
