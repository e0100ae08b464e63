"""A `Constraints` object as settings, so that a report and a strategy file can state it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from sharpe.errors import InputError
from sharpe.portfolio import Constraints, Group, LinearLimit
from sharpe.portfolio.constraints import Unstated
from sharpe.strategy.inputs.mandate import PLAIN_LIMITS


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
