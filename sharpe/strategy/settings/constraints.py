"""The [constraints] section of a strategy file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sharpe.fields.section import Section, setting
from sharpe.fields.values import (
    TAG,
    Count,
    FileOrFractions,
    FileOrNumbers,
    Fraction,
    Names,
    Number,
    TaggedFile,
    TaggedFractions,
    file_or_table,
)
from sharpe.portfolio.constraints import cash_fault
from sharpe.portfolio.risk import Risk
from sharpe.text import exact_percent
from sharpe.wording import option

_RISK = "Risk and cash"


def _benchmark_form(value: object) -> str:
    return TAG + "word" if value == "equal-weight" else file_or_table(value)


Benchmark = Annotated[
    Annotated[Literal["equal-weight"], Tag(TAG + "word")] | TaggedFile | TaggedFractions,
    Discriminator(_benchmark_form),
]


class Range(Section):
    min: Fraction | None = Field(default=None, description="The least allowed.")
    max: Fraction | None = Field(default=None, description="The most allowed.")

    def _shown(self, limit: float) -> str:
        return exact_percent(limit)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min {self._shown(self.min)} is above max {self._shown(self.max)}")
        return self


class GroupSettings(Range):
    assets: Names | None = Field(
        default=None, min_length=1, description="The members. Leave out for a group of group_table."
    )


class LinearSettings(Range):
    coefficients: FileOrNumbers = Field(description="A file or a table of one number per asset.")
    column: str | None = Field(default=None, description="The file's column, if it has several.")
    default: Number | None = Field(
        default=None,
        description="For unlisted assets. Without it they are 0 in a table, or an error in a file.",
    )

    def _shown(self, limit: float) -> str:
        return f"{limit:g}"

    @model_validator(mode="after")
    def _limited(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("it needs min, max or both")
        return self


class TrackingSettings(Section):
    _heading = "Limits and costs"

    benchmark: Benchmark = setting(
        ..., "Benchmark weights", 'A file or a table of weights, or "equal-weight".'
    )
    max: Fraction = setting(..., "Max tracking error", "The most annual tracking error.", gt=0)
    drop_missing: bool = setting(
        False,
        "Drop missing constituents",
        "Leave out the benchmark's constituents that the data lacks, and scale the rest to 100%.",
        flag="--drop-missing-constituents",
    )


class ConstraintSettings(Section):
    """The mandate. Weights are fractions of the portfolio: 0.1 or "10%"."""

    _heading = "Limits and costs"

    risk: Risk = setting(
        "volatility",
        "Measure of risk",
        "With volatility the Sharpe ratio is maximised. With downside only returns below the"
        " risk-free rate count as risk, and the Sortino ratio is maximised.",
        flag="--risk MEASURE",
        heading=_RISK,
    )
    target_volatility: Fraction | None = setting(
        None,
        "Target volatility",
        "The most worst-case volatility a year, or downside deviation if that is the measure of"
        " risk. The weights then have the most worst-case return within it, and the rest is cash.",
        flag="--target-volatility V",
        heading=_RISK,
        example="10%",
        gt=0,
    )
    min_cash: Fraction | None = setting(
        None,
        "Min cash",
        "The least share of the portfolio that stays in cash.",
        flag="--min-cash W",
        heading=_RISK,
        example="5%",
        ge=0,
    )
    max_cash: Fraction | None = setting(
        None,
        "Max cash",
        "The most cash that a volatility target may lead to. At 0 the portfolio stays fully"
        " invested.",
        flag="--max-cash W",
        heading=_RISK,
        example="50%",
        ge=0,
    )
    max_borrowing: Fraction | None = setting(
        None,
        "Max borrowing",
        "The most that may be borrowed to reach a volatility target, as a share of the portfolio's"
        " value. By default nothing is borrowed.",
        flag="--max-borrowing W",
        heading=_RISK,
        example="0%",
        ge=0,
    )
    borrowing_spread: Fraction | None = setting(
        None,
        "Borrowing spread",
        "The annual rate that a loan costs above the risk-free rate.",
        flag="--borrowing-spread R",
        heading=_RISK,
        example="1.5%",
        ge=0,
    )
    min_effective_assets: Number | None = setting(
        None,
        "Min effective assets",
        "What is invested is at least as diversified as equal weights in this many assets.",
        flag="--min-effective-assets N",
        example=5,
        ge=1,
    )
    min_weight: Fraction | None = setting(
        None,
        "Min weight",
        "The least weight of every asset. Below 0 it allows short positions. By default it is 0,"
        " unless leverage is allowed.",
        flag="--min-weight W",
        example="1%",
    )
    max_weight: Fraction | None = setting(
        None, "Max weight", "The most weight of every asset.", flag="--max-weight W", example="20%"
    )
    bounds: dict[str, Range] = setting(
        {},
        "Bounds",
        "Bounds of single assets. A side that is left out keeps the general bound.",
        example={"Hlth": {"min": "5%", "max": "30%"}},
    )
    max_leverage: Fraction | None = setting(
        None,
        "Max leverage",
        "The most that long and short positions may add up to. Above 1 it allows short positions;"
        " 1.6 is a 130/30 mandate.",
        flag="--max-leverage L",
        example=1.6,
        ge=1,
    )
    current: FileOrFractions | None = setting(
        None,
        "Current weights",
        "The weights held now: a file of symbol,weight rows, a broker's export of positions, or a"
        " table. The rest is cash.",
        flag="--current FILE",
        example="current.csv",
    )
    max_turnover: Fraction | None = setting(
        None,
        "Max turnover",
        "The most that one rebalance may trade, buys plus sells, as a share of the portfolio.",
        flag="--max-turnover T",
        example="25%",
        ge=0,
    )
    locked: Names = setting(
        (),
        "Locked assets",
        "Assets that stay at their current weight.",
        flag="--lock A,B",
        example=["Utils"],
    )
    max_assets: Count | None = setting(
        None, "Max assets", "The most assets held.", flag="--max-assets N", example=8, ge=1
    )
    min_position: Fraction | None = setting(
        None,
        "Min position",
        "An asset is held at this size or more, or not at all.",
        flag="--min-position W",
        example="2%",
        gt=0,
    )
    group_table: Path | None = setting(
        None,
        "Group file",
        "A file of symbol,group rows, such as sectors.",
        flag="--groups FILE",
        example="sectors.csv",
    )
    group_column: str | None = setting(
        None, "Group column", "The column of the group file, if it has several.", example="sector"
    )
    group_min: Fraction | None = setting(
        None,
        "Min of each group",
        "The least net weight of every group in the group file.",
        example="5%",
    )
    group_max: Fraction | None = setting(
        None,
        "Max of each group",
        "The most net weight of every group in the group file.",
        flag="--group-max W",
        example="40%",
    )
    groups: dict[str, GroupSettings] = setting(
        {},
        "Groups",
        "Limits on the net weight of single groups. Stresses and views can name them.",
        example={"Energy": {"assets": ["Enrgy", "Utils"], "max": "25%"}},
    )
    linear: dict[str, LinearSettings] = setting(
        {},
        "Linear limits",
        "Limits on Σ coefficient × weight, such as beta or duration.",
        example={"beta": {"coefficients": "betas.csv", "min": 0.8, "max": 1.0}},
    )
    tracking: TrackingSettings | None = setting(
        None,
        "Tracking limit",
        "A cap on the annual tracking error against a benchmark.",
        example={"benchmark": "equal-weight", "max": "3%"},
    )

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        # Short positions with no stated cap can finance a weight of somewhat over 100%.
        leverage = self.max_leverage or (2.0 if -1 <= (self.min_weight or 0) < 0 else 1.0)
        for key, value, most in self._sizes(leverage + (self.max_borrowing or 0)):
            if value is not None and abs(value) > most:
                raise ValueError(
                    f"{option(f'constraints.{key}') if '.' not in key else key} cannot be "
                    f'{value:.0%}. Did you mean "{value:g}%"?'
                )
        if fault := cash_fault(self):
            raise ValueError(fault)
        if self.group_table is None:
            for key in ("group_column", "group_min", "group_max"):
                if getattr(self, key) is not None:
                    raise ValueError(
                        f"{option(f'constraints.{key}')} needs a group file "
                        f"({option('constraints.group_table')})"
                    )
            for name, group in self.groups.items():
                if group.assets is None:
                    table = option("constraints.group_table")
                    raise ValueError(f"group {name!r} needs its assets, or a group file ({table})")
        return self

    def _sizes(self, leverage: float) -> Iterator[tuple[str, float | None, float]]:
        """Each limit, with the size above which it can only be a percentage without its sign."""
        for key in ("min_weight", "max_weight", "min_position", "group_min", "group_max"):
            yield key, getattr(self, key), leverage
        for key in ("bounds", "groups"):
            for name, limits in getattr(self, key).items():
                yield f"{key}.{name}.min", limits.min, leverage
                yield f"{key}.{name}.max", limits.max, leverage
        yield "max_turnover", self.max_turnover, 2 * leverage
        yield "max_leverage", self.max_leverage, 99
        for key in ("target_volatility", "min_cash", "borrowing_spread"):
            yield key, getattr(self, key), 0.99
        yield "max_cash", self.max_cash, 1
        yield "max_borrowing", self.max_borrowing, 9
        yield "tracking.max", self.tracking.max if self.tracking else None, 0.99
