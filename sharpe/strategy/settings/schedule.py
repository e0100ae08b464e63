"""The [schedule] section of a strategy file."""

from typing import Literal, TypeAlias, get_args

from pydantic import field_validator

from sharpe.fields.section import Section, setting
from sharpe.fields.values import Fraction
from sharpe.text import suggestion

Calendar: TypeAlias = Literal["weekly", "monthly", "quarterly", "annual", "never"]


class ScheduleSettings(Section):
    """When the portfolio is brought back to a new target."""

    _heading = "Schedule"

    rebalance: Calendar | int = setting(
        "monthly",
        "Rebalance",
        "When to trade: weekly, monthly, quarterly or annual on the first row of each new period,"
        " or a number N for every N rows. With never, it trades only at the start and when the band"
        " is crossed.",
        flag="--rebalance WHEN",
    )
    band: Fraction | None = setting(
        None,
        "Band",
        "Also rebalance as soon as a weight is further than this from its last target; 5% means"
        " five percentage points.",
        flag="--band W",
        example="5%",
        gt=0,
        lt=1,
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
