"""The `[scenarios]` section of a strategy file."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias

import pandas as pd
from pydantic import Field, field_validator, model_validator

from sharpe.data.series.cash_like import CASH_VOLATILITY
from sharpe.fields.section import Section, setting
from sharpe.fields.values import (
    Count,
    FileOrFractions,
    Fraction,
    Names,
    Number,
    OneOrMore,
    Span,
    split_names,
)
from sharpe.names import by_asset
from sharpe.scenarios.entries import Period, Stress, View
from sharpe.wording import option

Recipe: TypeAlias = Literal["leave-one-out", "blocks", "rolling", "bootstrap", "regimes"]
MeanMethod: TypeAlias = Literal["sample", "exponential", "shrunk"]
CovarianceMethod: TypeAlias = Literal[
    "shrunk-correlation", "ledoit-wolf", "oas", "sample", "exponential", "factor"
]

NOMINAL = "nominal"
VIEWS = "views"  # the label of the scenario that views without a label of their own can form
# Over five years, about four fifths of the spread between assets' Sharpe ratios is noise.
NOISE_SHARE = 0.8
_MOST_ENTRIES = 50  # each adds a scenario to every solve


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
        "The length of each stretch that is drawn. By default it is the cube root of the rows.",
        example="6m",
    )
    seed: Count = setting(0, "Seed", "The seed of the random draws.", ge=0)
    stressed_share: Fraction = setting(
        0.25, "Stressed share", "The share of the rows that count as stressed.", gt=0, lt=1
    )
    regime_means: bool = setting(False, "Regime means", "Also add each regime's mean returns.")
    covariance_blend: Fraction = setting(
        0.5,
        "Covariance blend",
        "The share of a scenario's covariance that comes from its own rows, not the window's.",
        ge=0,
        le=1,
    )
    haircut: Fraction = setting(
        NOISE_SHARE,
        "Haircut",
        "The share of an asset's past lead over the median Sharpe ratio that the recipes put down"
        " to luck. An asset that trailed gets nothing back.",
        flag="--haircut SHARE",
        ge=0,
        le=1,
    )
    trend: Fraction = setting(
        0.0,
        "Trend",
        "The share of each mean that comes from the last twelve months, without the very last. It"
        " follows recent winners and trades more.",
        flag="--trend SHARE",
        ge=0,
        le=1,
    )
    equal_sharpe_pull: Fraction | None = setting(
        None,
        "Pull to one Sharpe ratio",
        "In place of the haircut, move the recipes' means this far towards one Sharpe ratio for"
        " all assets. This raises the return of whatever did badly.",
        example=NOISE_SHARE,
        ge=0,
        le=1,
    )
    equal_sharpe: Number | None = setting(
        None,
        "Common Sharpe ratio",
        "The Sharpe ratio that the means are pulled to, in place of the haircut. By default a pull"
        " goes to the average of the assets in each scenario.",
        example=0.3,
        gt=0,
        le=3,
    )
    mean_estimator: MeanMethod = setting(
        "sample",
        "Mean estimator",
        "How means are estimated: sample weighs all returns alike, exponential favours recent ones,"
        " and shrunk pulls the assets towards their average.",
    )
    mean_half_life: Span = setting(
        "3y",
        "Half-life of the mean",
        "The age at which a return counts half in the exponential mean.",
    )
    mean_shrinkage: Fraction | None = setting(
        None,
        "Mean shrinkage",
        "How far the shrunk mean moves to the assets' average. Default: James–Stein.",
        example=0.5,
        ge=0,
        le=1,
    )
    covariance_estimator: CovarianceMethod = setting(
        "shrunk-correlation",
        "Covariance estimator",
        "How covariances are estimated. shrunk-correlation damps the noise in the correlations and"
        " keeps each volatility, ledoit-wolf and oas also move the volatilities towards their"
        " average, sample damps nothing, exponential favours recent returns, and factor keeps a"
        " few common factors.",
    )
    covariance_half_life: Span = setting(
        "1y",
        "Half-life of the covariance",
        "The age at which a return counts half in the exponential covariance.",
    )
    factors: Count = setting(
        3, "Factors", "The number of common factors in the factor covariance.", ge=1
    )
    min_history: Span | None = setting(
        None,
        "Least history",
        "The history that a new asset needs. By default it is 3y, or half a shorter window.",
        example="2y",
    )
    cash_volatility: Fraction = setting(
        CASH_VOLATILITY,
        "Volatility of cash",
        "An asset whose annual volatility is below this counts as cash, and is not bought.",
        gt=0,
        le=0.02,
    )
    not_cash: Names = setting(
        (),
        "Not cash",
        "Steady funds to treat as investments, although they move as little as cash does.",
        flag="--not-cash A,B",
        example=["SHY"],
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
        "How far the annual mean of single assets may be off, in place of the box.",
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
        "Stretches of history, such as a crisis, whose risk could return.",
        example=[{"name": "2008", "start": "2007-10-01", "end": "2009-03-31"}],
        max_length=_MOST_ENTRIES,
    )
    stresses: tuple[Stress, ...] = setting(
        (),
        "Stresses",
        "Scenarios of your own, in which some assets have more risk or less return.",
        example=[{"name": "oil", "assets": ["Enrgy"], "return_cut": 0.05}],
        max_length=_MOST_ENTRIES,
    )
    views: Annotated[tuple[View, ...], OneOrMore] = setting(
        (),
        "Views",
        "The annual return that you expect of an asset, as GLD=10%, or of one less another, as"
        " QQQ-SPY=2%. Add @90% for a confidence other than 50%.",
        flag="--view VIEW",
        example=[{"assets": {"Hlth": 1, "Utils": -1}, "annual_return": 0.02}],
        max_length=1000,
    )
    views_as_scenario: bool = setting(
        False,
        "Views as a scenario",
        "Let the views form one more scenario instead of moving all of them. They then count only"
        " where they are the worst case, and market weights count only as their starting point.",
    )
    expected_returns: FileOrFractions | None = setting(
        None,
        "Expected returns",
        "Your own annual returns, used in place of the historical means: a symbol,return file or"
        " a table.",
        flag="--expected-returns FILE",
        example={"Enrgy": 0.08, "Utils": 0.06},
    )
    market_weights: dict[str, Annotated[Fraction, Field(ge=0)]] = setting(
        {},
        "Market weights",
        "The market value of each asset. The returns at which these holdings would be the best"
        " portfolio then take the place of the historical means.",
        example={"Enrgy": 1500, "Utils": 800, "Hlth": 2700},
    )
    risk_aversion: Number = setting(
        2.5, "Risk aversion", "Scales the returns that the market weights imply.", gt=0, le=100
    )

    _split_recipes = field_validator("recipes", mode="before")(split_names)

    @field_validator("expected_returns", "market_weights", "box_widths", mode="before")
    @classmethod
    def _series_as_table(cls, value: object) -> object:
        return by_asset(value, "the Series") if isinstance(value, pd.Series) else value

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names = [
            *self.recipes,
            *(period.name for period in self.periods),
            *(stress.name for stress in self.stresses),
            *set(filter(None, map(self.scenario_of, self.views))),
        ]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise ValueError(f"{repeated[0]!r} names two recipes, periods, stresses or views")
        if NOMINAL in names:
            raise ValueError(f"{NOMINAL!r} labels the nominal estimate; choose another name")
        if self.mean_shrinkage is not None and self.mean_estimator != "shrunk":
            shrunk = option("scenarios.mean_estimator", "shrunk")
            raise ValueError(f"{option('scenarios.mean_shrinkage')} needs {shrunk}")
        if self.pull is not None and self.haircut != NOISE_SHARE:
            pull, level = option("scenarios.equal_sharpe_pull"), option("scenarios.equal_sharpe")
            raise ValueError(
                f"{option('scenarios.haircut')} cannot be combined with {pull} or {level}, which "
                "take its place. Remove them, and set format = 2 in the strategy file"
            )
        return self

    @property
    def pull(self) -> float | None:
        """How far the means are pulled to one Sharpe ratio, or None if they take the haircut."""
        if self.equal_sharpe_pull is None and self.equal_sharpe is not None:
            return NOISE_SHARE
        return self.equal_sharpe_pull

    def scenario_of(self, view: View) -> str | None:
        """The label of the scenario that `view` forms, or None if it moves every scenario.

        Args:
            view: One of `views`.
        """
        return view.scenario or (VIEWS if self.views_as_scenario else None)

    def replace(self, **changes: object) -> Self:
        """A validated copy with some fields changed.

        Args:
            **changes: New values by field name.
        """
        # The defaults of a format-1 file are values that nobody set, and they stay so.
        changed = type(self)(**dict(self) | changes)
        changed.model_fields_set.intersection_update({*self.model_fields_set, *changes})
        return changed
