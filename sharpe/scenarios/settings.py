"""The `[scenarios]` section of a strategy file."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from sharpe.fields import Count, FirstDay, Fraction, LastDay, Number, Section, Span, setting
from sharpe.fields.values import split_names

Recipe: TypeAlias = Literal["leave-one-out", "blocks", "rolling", "bootstrap", "regimes"]

NOMINAL = "nominal"
_MOST_ENTRIES = 50


class Period(Section):
    """A stretch of history whose risk, and optionally whose returns, could come again."""

    name: str = Field(min_length=1, description="The scenario's label.")
    start: FirstDay = Field(description="First day, inclusive.")
    end: LastDay = Field(description="Last day, inclusive. The period is not used before this day.")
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

    _heading = "Scenarios"

    file: Path | None = setting(
        None,
        "Scenario file",
        "A JSON or NPZ file of your own means and covariances, used in place of past returns.",
        flag="--scenarios FILE",
        example="scenarios.json",
    )
    robustness: Fraction = setting(
        1.0,
        "Robustness",
        "0% trusts the single best estimate, and 100% guards against every scenario in full.",
        flag="--robustness SHARE",
        ge=0,
        le=1,
    )
    recipes: tuple[Recipe, ...] = setting(
        ("leave-one-out",),
        "Recipes",
        "How history is turned into scenarios. leave-one-out drops one block of it at a time,"
        " blocks takes one alone, rolling takes overlapping stretches, bootstrap draws it again at"
        " random, and regimes splits it into calm and stressed markets.",
        flag="--recipes A,B",
    )
    blocks: Count = setting(
        5, "Blocks", "The number of parts that the history is cut into.", ge=2, le=100
    )
    anchor_blocks: bool = setting(
        True,
        "Blocks of calendar years",
        "Deal the calendar years to the blocks in turn, so that their edges stay put. Otherwise"
        " each block is one unbroken stretch.",
    )
    rolling_windows: Count = setting(
        5, "Rolling windows", "The number of overlapping stretches.", ge=2, le=100
    )
    rolling_share: Fraction = setting(
        0.5,
        "Rolling length",
        "The length of each stretch, as a share of the whole history.",
        gt=0,
        lt=1,
    )
    bootstrap_samples: Count = setting(
        20, "Bootstrap samples", "The number of random histories.", ge=1, le=500
    )
    bootstrap_block: Span | None = setting(
        None,
        "Bootstrap block",
        "Length of a bootstrap block. Default: cube root of the rows.",
        example="6m",
    )
    seed: Count = setting(0, "Seed", "Seed of the bootstrap.", ge=0)
    stressed_share: Fraction = setting(
        0.25, "Stressed share", "Share of the rows in the stressed regime.", gt=0, lt=1
    )
    regime_means: bool = setting(False, "Regime means", "Also add each regime's mean returns.")
    covariance_blend: Fraction = setting(
        0.5,
        "Covariance blend",
        "Share of a recipe's covariance from its own rows; the rest is the window's.",
        ge=0,
        le=1,
    )
    equal_sharpe_pull: Fraction = setting(
        0.8,
        "Shrink the means",
        "How far the recipes' means move towards one Sharpe ratio for all assets.",
        ge=0,
        le=1,
    )
    equal_sharpe: Number | None = setting(
        None,
        "Common Sharpe ratio",
        "That Sharpe ratio. Default: the average of the assets in each scenario.",
        example=0.3,
        gt=0,
        le=3,
    )
    mean_estimator: Literal["sample", "exponential", "shrunk"] = setting(
        "sample",
        "Mean estimator",
        "How means are estimated: sample weighs all returns alike, exponential favours recent ones,"
        " and shrunk pulls the assets towards their average.",
    )
    mean_half_life: Span = setting(
        "3y", "Half-life of the mean", "Half-life of the exponential mean."
    )
    mean_shrinkage: Fraction | None = setting(
        None,
        "Mean shrinkage",
        "How far the shrunk mean moves to the assets' average. Default: James–Stein.",
        example=0.5,
        ge=0,
        le=1,
    )
    covariance_estimator: Literal["ledoit-wolf", "oas", "sample", "exponential", "factor"] = (
        setting(
            "ledoit-wolf",
            "Covariance estimator",
            "How covariances are estimated. ledoit-wolf and oas damp the noise in the sample"
            " covariance, exponential favours recent returns, and factor keeps a few common"
            " factors.",
        )
    )
    covariance_half_life: Span = setting(
        "1y", "Half-life of the covariance", "Half-life of the exponential covariance."
    )
    factors: Count = setting(3, "Factors", "Number of statistical factors.", ge=1)
    min_history: Span | None = setting(
        None,
        "Least history",
        "Returns that a late listing needs. Default: 3y, or half a shorter window.",
        example="2y",
    )
    box: Number = setting(
        0.0,
        "Box, standard errors",
        "Each mean may be off by this many standard errors.",
        ge=0,
        le=10,
    )
    box_widths: dict[str, Annotated[Fraction, Field(ge=0, le=1)]] = setting(
        {},
        "Box widths",
        "Annual half-widths that replace the box for some assets.",
        example={"BusEq": 0.03},
    )
    ellipsoid: Number = setting(
        0.0,
        "Ellipsoid, standard errors",
        "All means together may be off by this many standard errors.",
        ge=0,
        le=10,
    )
    ellipsoid_shape: Literal["diagonal", "full"] = setting(
        "diagonal", "Ellipsoid shape", "Whether the means' errors are correlated (full) or not."
    )
    periods: tuple[Period, ...] = setting(
        (),
        "Periods",
        "Named historical periods.",
        example=[{"name": "2008", "start": "2007-10-01", "end": "2009-03-31"}],
        max_length=_MOST_ENTRIES,
    )
    stresses: tuple[Stress, ...] = setting(
        (),
        "Stresses",
        "Shocks to the nominal estimate.",
        example=[{"name": "oil", "assets": ["Enrgy"], "return_cut": 0.05}],
        max_length=_MOST_ENTRIES,
    )
    views: tuple[View, ...] = setting(
        (),
        "Views",
        "Black–Litterman views.",
        example=[{"assets": {"Hlth": 1, "Utils": -1}, "annual_return": 0.02}],
        max_length=1000,
    )
    market_weights: dict[str, Annotated[Fraction, Field(ge=0)]] = setting(
        {},
        "Market weights",
        "Market values that imply the views' prior. Default prior: the nominal mean.",
        example={"Enrgy": 1500, "Utils": 800, "Hlth": 2700},
    )
    risk_aversion: Number = setting(
        2.5, "Risk aversion", "Scales the prior that market_weights imply.", gt=0, le=100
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
        return type(self)(**kept | changes)
