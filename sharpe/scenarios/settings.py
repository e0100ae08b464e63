"""The `[scenarios]` section of a strategy file."""

from collections import Counter
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, ValidationError, field_validator, model_validator

from sharpe.data.section import Section, split_names
from sharpe.errors import InputError
from sharpe.scenarios.fields import Count, Fraction, Number
from sharpe.scenarios.spans import Span
from sharpe.text import suggestion

Recipe: TypeAlias = Literal["leave-one-out", "blocks", "rolling", "bootstrap", "regimes"]

NOMINAL = "nominal"
_MOST_ENTRIES = 50


class Period(Section):
    """A stretch of history whose risk, and optionally whose returns, could come again."""

    name: str = Field(min_length=1, description="The scenario's label.")
    start: date = Field(description="First day, inclusive.")
    end: date = Field(description="Last day, inclusive. The period is not used before this day.")
    means: bool = Field(default=False, description="Also add the period's mean returns.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"period {self.name!r} must end after it starts")
        return self


class Stress(Section):
    """A shock to the nominal estimate of some assets, or of all when none is named."""

    name: str = Field(min_length=1, description="The scenario's label.")
    assets: tuple[str, ...] = Field(default=(), description="Assets that the shock hits.")
    groups: tuple[str, ...] = Field(default=(), description="Groups that the shock hits.")
    volatility: Number = Field(default=1.0, gt=0, le=10, description="Multiplies volatilities.")
    correlation: Fraction = Field(
        default=0.0, ge=0, le=1, description="Moves correlations this share of the way to 1."
    )
    return_cut: Fraction = Field(
        default=0.0, ge=0, le=1, description="Taken off annual mean returns: 0.05 is 5 points."
    )

    @model_validator(mode="after")
    def _check_effect(self) -> Self:
        if self.volatility == 1 and not self.correlation and not self.return_cut:
            raise ValueError(
                f"stress {self.name!r} changes nothing: set volatility, correlation or return_cut"
            )
        return self


class View(Section):
    """A Black–Litterman view: the annual return of a combination of assets."""

    assets: dict[str, Fraction] = Field(
        default={}, description="Weights: {A = 1} is about A, {A = 1, B = -1} about A over B."
    )
    groups: dict[str, Fraction] = Field(
        default={}, description="Weights of groups, each spread equally over its members."
    )
    annual_return: Fraction = Field(ge=-1, le=1, description="The expected return: 0.05 is 5%.")
    confidence: Fraction = Field(
        default=0.5, gt=0, le=1, description="How far a lone view moves the prior towards it."
    )
    scenario: str = Field(
        default="views", min_length=1, description="Views with one label form one scenario."
    )

    @model_validator(mode="after")
    def _check_subject(self) -> Self:
        if not any(self.assets.values()) and not any(self.groups.values()):
            raise ValueError("a view needs a weight other than 0 in assets or groups")
        return self


class ScenarioSettings(Section):
    """How past returns become mean and covariance scenarios."""

    file: Path | None = Field(
        default=None, description="A JSON or NPZ scenario file, used instead of past returns."
    )
    robustness: Fraction = Field(
        default=1.0, ge=0, le=1, description="0 is the nominal estimate alone, 1 the whole set."
    )
    recipes: tuple[Recipe, ...] = Field(
        default=("leave-one-out",),
        description="Any of leave-one-out, blocks, rolling, bootstrap and regimes.",
    )
    blocks: Count = Field(
        default=5, ge=2, le=100, description="Number of blocks in leave-one-out and blocks."
    )
    anchor_blocks: bool = Field(
        default=True,
        description="Deal calendar years to the blocks in turn, so edges stay put.",
    )
    rolling_windows: Count = Field(
        default=5, ge=2, le=100, description="Number of rolling windows."
    )
    rolling_share: Fraction = Field(
        default=0.5, gt=0, lt=1, description="Length of each, as a share of the whole window."
    )
    bootstrap_samples: Count = Field(
        default=20, ge=1, le=500, description="Number of bootstrap samples."
    )
    bootstrap_block: Span | None = Field(
        default=None, description="Length of a bootstrap block. Default: cube root of the rows."
    )
    seed: Count = Field(default=0, ge=0, description="Seed of the bootstrap.")
    stressed_share: Fraction = Field(
        default=0.25, gt=0, lt=1, description="Share of the rows in the stressed regime."
    )
    regime_means: bool = Field(default=False, description="Also add each regime's mean returns.")
    covariance_blend: Fraction = Field(
        default=0.5,
        ge=0,
        le=1,
        description="Share of a recipe's covariance from its own rows; the rest is the window's.",
    )
    equal_sharpe_pull: Fraction = Field(
        default=0.8,
        ge=0,
        le=1,
        description="How far the recipes' means move towards one Sharpe ratio for all assets.",
    )
    equal_sharpe: Number | None = Field(
        default=None,
        gt=0,
        le=3,
        description="That Sharpe ratio. Default: the average of the assets in each scenario.",
        examples=[0.3],
    )
    mean_estimator: Literal["sample", "exponential", "shrunk"] = Field(
        default="sample", description="The nominal mean: sample, exponential or shrunk."
    )
    mean_half_life: Span = Field(default="3y", description="Half-life of the exponential mean.")
    mean_shrinkage: Fraction | None = Field(
        default=None,
        ge=0,
        le=1,
        description="How far the shrunk mean moves to the assets' average. Default: James–Stein.",
    )
    covariance_estimator: Literal["ledoit-wolf", "oas", "sample", "exponential", "factor"] = Field(
        default="ledoit-wolf",
        description="The nominal covariance: ledoit-wolf, oas, sample, exponential or factor.",
    )
    covariance_half_life: Span = Field(
        default="1y", description="Half-life of the exponential covariance."
    )
    factors: Count = Field(default=3, ge=1, description="Number of statistical factors.")
    min_history: Span | None = Field(
        default=None,
        description="Returns that a late listing needs. Default: 3y, or half a shorter window.",
    )
    box: Number = Field(
        default=0.0, ge=0, le=10, description="Each mean may be off by this many standard errors."
    )
    box_widths: dict[str, Annotated[Fraction, Field(ge=0, le=1)]] = Field(
        default={}, description="Annual half-widths that replace the box for some assets."
    )
    ellipsoid: Number = Field(
        default=0.0, ge=0, le=10, description="Radius of the means' ellipsoid, in standard errors."
    )
    ellipsoid_shape: Literal["diagonal", "full"] = Field(
        default="diagonal", description="Whether the means' errors are correlated (full) or not."
    )
    periods: tuple[Period, ...] = Field(
        default=(), max_length=_MOST_ENTRIES, description="Named historical periods."
    )
    stresses: tuple[Stress, ...] = Field(
        default=(), max_length=_MOST_ENTRIES, description="Shocks to the nominal estimate."
    )
    views: tuple[View, ...] = Field(
        default=(), max_length=1000, description="Black–Litterman views."
    )
    market_weights: dict[str, Annotated[Fraction, Field(ge=0)]] = Field(
        default={},
        description="Market values that imply the views' prior. Default prior: the nominal mean.",
    )
    risk_aversion: Number = Field(
        default=2.5, gt=0, le=100, description="Scales the prior that market_weights imply."
    )

    _split_recipes = field_validator("recipes", mode="before")(split_names)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names = [
            *self.recipes,
            *(period.name for period in self.periods),
            *(stress.name for stress in self.stresses),
            *{view.scenario for view in self.views},
        ]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise ValueError(f"{repeated[0]!r} names two recipes, periods, stresses or views")
        if NOMINAL in names:
            raise ValueError(f"{NOMINAL!r} labels the nominal estimate; choose another name")
        if self.mean_shrinkage is not None and self.mean_estimator != "shrunk":
            raise ValueError('mean_shrinkage needs mean_estimator = "shrunk"')
        return self

    def replace(self, **changes: object) -> Self:
        """A validated copy with some fields changed."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        try:
            return self.model_validate(kept | changes)
        except ValidationError as error:
            problem = error.errors()[0]
            key = ".".join(map(str, ("scenarios", *problem["loc"])))
            if problem["type"] == "extra_forbidden":
                known = [*type(self).model_fields, *Period.model_fields, *Stress.model_fields]
                hint = suggestion(str(problem["loc"][-1]), [*known, *View.model_fields])
                raise InputError(f"Unknown setting {key}.{hint}") from None
            raise InputError(f"{key}: {problem['msg'].removeprefix('Value error, ')}.") from None
