"""The [constraints] section of a strategy file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from sharpe.data import Section
from sharpe.strategy.settings.value_types import (
    Benchmark,
    Count,
    FileOrFractions,
    FileOrNumbers,
    Fraction,
    Names,
    Number,
)


class Range(Section):
    min: Fraction | None = Field(default=None, description="The least allowed.")
    max: Fraction | None = Field(default=None, description="The most allowed.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}")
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
        description="For assets not listed. Unset: 0 in a table, an error in a file.",
    )

    @model_validator(mode="after")
    def _limited(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("it needs min, max or both")
        return self


class TrackingSettings(Section):
    benchmark: Benchmark = Field(description='A file or a table of weights, or "equal-weight".')
    max: Fraction = Field(gt=0, description="The most annual tracking error.")


class ConstraintSettings(Section):
    """The mandate. Weights are fractions of the portfolio: 0.1 or "10%"."""

    min_weight: Fraction | None = Field(
        default=None,
        description="The least weight of every asset. Unset: 0, or none if shorts are allowed.",
        examples=["1%"],
    )
    max_weight: Fraction | None = Field(
        default=None, description="The most weight of every asset.", examples=["20%"]
    )
    bounds: dict[str, Range] = Field(
        default={},
        description="Bounds of single assets. A side that is left out keeps the general bound.",
        examples=[{"Hlth": {"min": "5%", "max": "30%"}}],
    )
    max_leverage: Fraction | None = Field(
        default=None,
        ge=1,
        description="The most Σ|w|. Above 1 it allows short positions; 1.6 is a 130/30 mandate.",
        examples=[1.6],
    )
    current: FileOrFractions | None = Field(
        default=None,
        description="The weights held now: a symbol,weight file or a table. The rest is cash.",
        examples=["current.csv"],
    )
    max_turnover: Fraction | None = Field(
        default=None,
        ge=0,
        description="The most Σ|Δw| per rebalance, buys plus sells.",
        examples=["25%"],
    )
    locked: Names = Field(
        default=(), description="Assets that stay at their current weight.", examples=[["Utils"]]
    )
    max_assets: Count | None = Field(
        default=None, ge=1, description="The most assets held.", examples=[8]
    )
    min_position: Fraction | None = Field(
        default=None,
        gt=0,
        description="The least size of a position that is held.",
        examples=["2%"],
    )
    group_table: Path | None = Field(
        default=None, description="A symbol,group file, such as sectors.", examples=["sectors.csv"]
    )
    group_column: str | None = Field(
        default=None,
        description="The column of group_table, if it has several.",
        examples=["sector"],
    )
    group_min: Fraction | None = Field(
        default=None,
        description="The least net weight of every group of group_table.",
        examples=["5%"],
    )
    group_max: Fraction | None = Field(
        default=None,
        description="The most net weight of every group of group_table.",
        examples=["40%"],
    )
    groups: dict[str, GroupSettings] = Field(
        default={},
        description="Limits on the net weight of single groups. Stresses and views can name them.",
        examples=[{"Energy": {"assets": ["Enrgy", "Utils"], "max": "25%"}}],
    )
    linear: dict[str, LinearSettings] = Field(
        default={},
        description="Limits on Σ coefficient × weight, such as beta or duration.",
        examples=[{"beta": {"coefficients": "betas.csv", "min": 0.8, "max": 1.0}}],
    )
    tracking: TrackingSettings | None = Field(
        default=None,
        description="A cap on the annual tracking error against a benchmark.",
        examples=[{"benchmark": "equal-weight", "max": "3%"}],
    )

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        # Short positions with no stated cap can finance a weight of somewhat over 100%.
        leverage = self.max_leverage or (2.0 if -1 <= (self.min_weight or 0) < 0 else 1.0)
        for key, value, most in self._sizes(leverage):
            if value is not None and abs(value) > most:
                raise ValueError(
                    f"{key} = {value:g} means {value:.0%}. "
                    f'For {value:g} percent write {value / 100:g} or "{value:g}%"'
                )
        if self.group_table is None:
            for key in ("group_column", "group_min", "group_max"):
                if getattr(self, key) is not None:
                    raise ValueError(f"{key} needs group_table (--groups FILE)")
            for name, group in self.groups.items():
                if group.assets is None:
                    raise ValueError(f"group {name!r} needs its assets, or a group_table")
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
        yield "tracking.max", self.tracking.max if self.tracking else None, 0.99
