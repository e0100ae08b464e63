"""From what a caller passes to validated settings and market data."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from sharpe.data import MarketData, load_market
from sharpe.data.findings import summarise
from sharpe.errors import InputError
from sharpe.notices import Notice
from sharpe.portfolio import Constraints, Group, LinearLimit
from sharpe.portfolio.constraints import Unstated
from sharpe.strategy import Settings, load_settings
from sharpe.strategy.inputs.mandate import PLAIN_LIMITS
from sharpe.text import listing
from sharpe.wording import option

_SELECTION = {"start", "end", "assets", "exclude", "resample"}


def resolve_settings(
    settings: Settings | str | Path | None, overrides: Mapping[str, Any]
) -> Settings:
    if isinstance(settings, Settings):
        return settings.replace(overrides) if overrides else settings
    if settings is None or isinstance(settings, str | Path):
        return load_settings(settings, overrides)
    raise InputError(
        f"settings must be a Settings or a strategy file, not a {type(settings).__name__}. "
        "Pass limits as constraints=..., and dotted keys through load_settings(overrides=...)."
    )


def resolve_market(
    returns: pd.DataFrame | MarketData | None,
    settings: Settings,
    risk_free: float | pd.Series | None,
    periods_per_year: float | None,
    uploads: Mapping[str, bytes] | None,
) -> tuple[MarketData, tuple[str, ...]]:
    """The market, and a warning if `[data]` asks for what a caller's own DataFrame did not get."""
    data = settings.data
    if returns is None:
        if periods_per_year is not None:
            data = settings.replace({"data.periods_per_year": periods_per_year}).data
        returns = load_market(data, uploads=uploads)
    if isinstance(returns, MarketData):
        if periods_per_year not in (None, returns.periods_per_year):
            raise InputError(
                f"The market data has {returns.periods_per_year:g} periods a year, not "
                f"{periods_per_year}. Set periods_per_year when you load it."
            )
        if risk_free is None:
            return returns, ()
        rate = MarketData.from_returns(returns.returns, risk_free, returns.periods_per_year)
        reading = (*returns.reading, "The risk_free argument replaces the data's own rate.")
        rates = rate.risk_free.reindex(returns.returns.index, fill_value=0.0)
        doubts = summarise(found for found in rate.findings if found.kind == "rate")
        return replace(returns, risk_free=rates, reading=reading), doubts

    market = MarketData.from_returns(
        returns,
        data.risk_free if risk_free is None else risk_free,
        data.periods_per_year if periods_per_year is None else periods_per_year,
    )
    annual = market.risk_free.mean() * market.periods_per_year
    market = replace(market, reading=(f"Risk-free rate: {annual:.2%} a year on average.",))
    if unused := data.model_dump(include=_SELECTION, exclude_defaults=True):
        keys = listing(option(f"data.{key}") for key in unused)
        message = f"The returns are used as given, without applying {keys}."
        return market, (Notice(message, "unused-settings"),)
    return market, ()


def limits_as_settings(limits: Constraints) -> dict[str, Any]:
    """Dotted keys that replace the `[constraints]` section, and any costs that `limits` gives."""
    if not isinstance(limits, Constraints):
        raise InputError(f"constraints must be a sharpe.Constraints, not {type(limits).__name__}.")
    section = {
        **{key: getattr(limits, key) for key in PLAIN_LIMITS},
        "locked": limits.locked,
        **_bounds(limits),
        "groups": _by_name(limits.groups),
        "linear": _by_name(limits.linear),
        "tracking": limits.tracking and asdict(limits.tracking),
        "current": limits.current or None,
    }
    keys: dict[str, Any] = {"constraints": section}
    if isinstance(cost := limits.trading_cost, dict):
        keys["costs.per_asset"] = {asset: rate * 10_000 for asset, rate in cost.items()}
    elif isinstance(cost, float) and cost:
        keys |= {"costs.bps": cost * 10_000, "costs.per_asset": None}
    if not isinstance(limits.holding_years, Unstated):
        keys["costs.holding_years"] = limits.holding_years
    return keys


def _bounds(limits: Constraints) -> dict[str, Any]:
    general: dict[str, Any] = {}
    single: dict[str, dict[str, float]] = {}
    for place, side in enumerate(("min", "max")):
        given = getattr(limits, f"{side}_weight")
        sides = {asset: pair[place] for asset, pair in limits.bounds.items()}
        own = {asset: weight for asset, weight in sides.items() if weight is not None}
        if isinstance(given, dict):
            own = given | own
            general[f"{side}_weight"] = None
        for asset, weight in own.items():
            single.setdefault(asset, {})[side] = weight
    return {**general, "bounds": single}


def _by_name(limits: Sequence[Group | LinearLimit]) -> dict[str, dict[str, Any]]:
    named: dict[str, dict[str, Any]] = {}
    for limit in limits:
        fields = asdict(limit)
        if (name := fields.pop("name")) in named:
            raise InputError(f"Two limits are called {name!r}. Give each its own name.")
        named[name] = fields
    return named
