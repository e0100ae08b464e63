"""The weights that a decision starts from."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from sharpe.data.parsing.source import Uploads
from sharpe.errors import InputError
from sharpe.names import Universe, by_asset
from sharpe.strategy.side_files import read_weights

Weights: TypeAlias = "pd.Series[float] | Mapping[str, float]"

# Weights typed to a few digits miss 100% by up to this much.
ROUNDING = 0.01


@dataclass(frozen=True)
class Held:
    weights: dict[str, float]  # without zeros and cash
    live: bool  # from an account or a simulation, as opposed to the settings
    warnings: tuple[str, ...] = ()


def read_current(
    given: Path | Mapping[str, float] | None, uploads: Uploads
) -> dict[str, float] | None:
    if given is None:
        return None
    weights = read_weights(given, uploads) if isinstance(given, Path) else dict(given)
    total = sum(weights.values())
    has_cash = any(map(_is_cash, weights))
    if total > 1 + ROUNDING or total < 0 or (has_cash and total < 1 - ROUNDING):
        source = given if isinstance(given, Path) else "constraints.current"
        raise InputError(
            f"The weights in {source} sum to {total:g}, not 1. Write them as 0.25 or 25%, and "
            "borrowed money as a negative CASH row."
        )
    return weights


def held_weights(
    live: "Weights | None",
    configured: Mapping[str, float] | None,
    universe: Universe,
    holdable: Collection[str],
    set_aside: Collection[str] | None,
) -> Held:
    """The `live` weights, else the `configured` ones. `set_aside` is as in `chosen`."""
    weights = positions((configured or {}) if live is None else live)
    # CASH is also a ticker. In the settings it is money unless such an asset can be held.
    tickers = holdable if live is None else universe.assets
    weights = {name: w for name, w in weights.items() if not _is_cash(name) or name in tickers}
    weights = universe.respelled(weights, "the current weights")
    remedy = "Give its prices, or count it as CASH to have it sold."
    universe.resolve(chosen(weights, set_aside), "The current portfolio", remedy)
    total = sum(weights.values())
    if live is None and weights and abs(total - 1) > ROUNDING:
        warning = f"The current weights sum to {total:.2%}; the rest is taken to be cash."
        return Held(weights, live=False, warnings=(warning,))
    return Held(weights, live=live is not None)


def chosen(names: Iterable[str], set_aside: Collection[str] | None) -> list[str]:
    """The names that must be in the data: not those `set_aside`, which None says any may be."""
    if set_aside is None:
        return []
    excluded = Universe(set_aside)
    return [name for name in names if name not in excluded]


def positions(weights: Weights) -> dict[str, float]:
    """The weights other than 0, by name."""
    return {name: weight for name, weight in by_asset(weights, "the weights").items() if weight}


def _is_cash(name: str) -> bool:
    return name.casefold() == "cash"
