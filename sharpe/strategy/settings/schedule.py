"""The [schedule] section of a strategy file."""

from typing import Literal, TypeAlias, get_args

from pydantic import Field, field_validator

from sharpe.data.section import Section
from sharpe.strategy.settings.value_types import Fraction
from sharpe.text import suggestion

Calendar: TypeAlias = Literal["weekly", "monthly", "quarterly", "annual", "never"]


class ScheduleSettings(Section):
    """When the portfolio is brought back to a new target."""

    rebalance: Calendar | int = Field(
        default="monthly",
        description="weekly, monthly, quarterly or annual: on the first row of each new period. "
        "A number N: every N rows. never: only at the start and when the band is crossed.",
    )
    band: Fraction | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="Also rebalance as soon as a weight is further than this from its last "
        "target; 0.05 is five percentage points.",
        examples=["5%"],
    )

    @field_validator("rebalance", mode="before")
    @classmethod
    def _calendar_or_rows(cls, value: object) -> str | int:
        text = str(value).strip().lower()
        if text in get_args(Calendar):
            return text
        if text.isdecimal() and 0 < int(text) < 10**9:
            return int(text)
        raise ValueError(
            f"{value!r} is not weekly, monthly, quarterly, annual, never or a whole number of "
            f"rows above 0.{suggestion(text, get_args(Calendar))}"
        )
