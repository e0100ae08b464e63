"""The settings as keywords of `build_scenarios`, so that an editor can complete them."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar

import pandas as pd

from sharpe.scenarios.entries import Period, Stress, View
from sharpe.scenarios.settings import CovarianceMethod, MeanMethod, Recipe, ScenarioSettings

_Share: TypeAlias = float | str  # 0.25 or "25%"
_Span: TypeAlias = int | str  # a count of returns, or "5y"
_ByAsset: TypeAlias = "Mapping[str, _Share] | pd.Series[float]"
_Function = TypeVar("_Function", bound=Callable[..., Any])


class ScenarioKeywords(TypedDict, total=False):
    """The fields of `ScenarioSettings`, which describes them."""

    robustness: _Share
    recipes: Sequence[Recipe] | str
    blocks: int
    anchor_blocks: bool
    rolling_windows: int
    rolling_share: _Share
    bootstrap_samples: int
    bootstrap_block: _Span | None
    seed: int
    stressed_share: _Share
    regime_means: bool
    covariance_blend: _Share
    haircut: _Share
    trend: _Share
    equal_sharpe_pull: _Share | None
    equal_sharpe: float | None
    mean_estimator: MeanMethod
    mean_half_life: _Span
    mean_shrinkage: _Share | None
    covariance_estimator: CovarianceMethod
    covariance_half_life: _Span
    factors: int
    min_history: _Span | None
    cash_volatility: _Share
    not_cash: Sequence[str]
    box: float
    box_widths: _ByAsset
    ellipsoid: float
    ellipsoid_shape: Literal["diagonal", "full"]
    periods: Sequence[Period | Mapping[str, Any]]
    stresses: Sequence[Stress | Mapping[str, Any]]
    views: Sequence[View | str | Mapping[str, Any]]
    views_as_scenario: bool
    expected_returns: "_ByAsset | str | Path | None"
    market_weights: _ByAsset
    risk_aversion: float


def shows_keywords(function: _Function) -> _Function:
    """List the keywords in the signature too, which is what notebooks and `help` read."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=field.default)
        for name, field in ScenarioSettings.model_fields.items()
        if name in ScenarioKeywords.__annotations__
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *keywords, rest])
    return function
