"""The weights that a decision starts from."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from sharpe.data import MarketData
from sharpe.data.parsing.source import Uploads, read_source
from sharpe.data.positions.reader import Positions, read_positions
from sharpe.errors import InputError
from sharpe.names import Universe, by_asset, is_cash_row
from sharpe.notices import HasNotices, Notice
from sharpe.strategy.inputs.broker import account_weights
from sharpe.strategy.inputs.side_files import ROUNDING, read_values, read_weights, what_it_lists
from sharpe.strategy.settings.rebalance import RebalanceSettings
from sharpe.strategy.settings.root import Settings
from sharpe.wording import option

Weights: TypeAlias = "pd.Series[float] | Mapping[str, float]"


@dataclass(frozen=True)
class Held:
    weights: dict[str, float]  # without zeros and cash
    live: bool  # from an account or a simulation, as opposed to the settings
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class CurrentWeights(HasNotices):
    """The weights held now.

    Attributes:
        weights: Fractions of the portfolio by asset. What they lack of 1 is cash.
        warnings: What was assumed or left out in reading them.
        from_positions: Whether they were worked out from an account's shares and cash.
    """

    weights: dict[str, float]
    warnings: tuple[Notice, ...] = ()
    from_positions: bool = False


def current_weights(
    settings: Settings, market: MarketData | None = None, uploads: Uploads = None
) -> CurrentWeights | None:
    """The weights of `constraints.current`, or None if it is not set.

    It may be a table of weights, or a file of weights, of values or of a broker's positions.
    Positions are read by the `rebalance` settings, such as `account`, as they are for orders.

    Args:
        settings: The strategy's settings.
        market: The data. It gives the broker's symbols the data's names, and its last closes
            value the shares that the file does not. Default: none.
        uploads: Contents by file name. With them, the file is looked up there and never on disk.
            Default: none.

    Example:
        >>> from sharpe import Settings
        >>> from sharpe.strategy import current_weights
        >>> files = {"h.csv": b"symbol,shares,price\\nSPY,3,100\\nCASH,100,"}
        >>> settings = Settings(constraints={"current": "h.csv"})
        >>> current_weights(settings, uploads=files).weights
        {'SPY': 0.75}
    """
    given = read_current(settings.constraints.current, uploads, settings.rebalance)
    assets = None if market is None else market.returns.columns
    return fit_current(given, settings.rebalance, assets, market)


def fit_current(
    given: dict[str, float] | Positions | None,
    rules: RebalanceSettings,
    assets: Iterable[str] | None,
    market: MarketData | None,
) -> CurrentWeights | None:
    """What `read_current` gave, as weights of `assets`."""
    if not isinstance(given, Positions):
        return None if given is None else CurrentWeights(given)
    return CurrentWeights(*account_weights(given, rules, assets, market), from_positions=True)


def read_current(
    given: Path | Mapping[str, float] | None, uploads: Uploads, rules: RebalanceSettings
) -> dict[str, float] | Positions | None:
    if given is None:
        return None
    if isinstance(given, Path):
        uploads = {str(given): read_source(given, uploads)}  # a pipe can be read only once
        holds = what_it_lists(given, uploads, rules.columns)
        if holds == "shares":
            return read_positions(given, uploads, **rules.reading)
        weights = (read_values if holds == "value" else read_weights)(given, uploads)
    else:
        weights = dict(given)
    total = sum(weights.values())
    has_cash = any(map(is_cash_row, weights))
    if total > 1 + ROUNDING or total < 0 or (has_cash and total < 1 - ROUNDING):
        source = given if isinstance(given, Path) else option("constraints.current")
        raise InputError(
            f"The weights in {source} sum to {total:g}, not 1. Write them as 0.25 or 25%, and "
            "borrowed money as a negative CASH row."
        )
    return weights


def held_weights(
    live: "Weights | None",
    configured: CurrentWeights | None,
    universe: Universe,
    holdable: Collection[str],
    set_aside: Collection[str] | None,
) -> Held:
    """The `live` weights, else the `configured` ones. `set_aside` is as in `chosen`."""
    configured = configured or CurrentWeights({})
    weights = positions(configured.weights if live is None else live)
    total = sum(weights.values())  # with any cash that is listed
    # CASH is also a ticker. In the settings it is money unless such an asset can be held.
    tickers = holdable if live is None else universe.assets
    weights = {name: w for name, w in weights.items() if not is_cash_row(name) or name in tickers}
    weights = universe.respelled(weights, "the current weights")
    remedy = "Give its prices, or count it as CASH to have it sold."
    universe.resolve(chosen(weights, set_aside), "The current portfolio", remedy)
    if live is not None:
        return Held(weights, live=True)
    warnings = configured.warnings
    if weights and abs(total - 1) > ROUNDING and not configured.from_positions:
        message = f"The current weights sum to {total:.2%}; the rest is taken to be cash."
        warnings += (Notice(message, "rest-is-cash", setting="constraints.current"),)
    return Held(weights, live=False, warnings=warnings)


def chosen(names: Iterable[str], set_aside: Collection[str] | None) -> list[str]:
    """The names that must be in the data: not those `set_aside`, which None says any may be."""
    if set_aside is None:
        return []
    excluded = Universe(set_aside)
    return [name for name in names if name not in excluded]


def positions(weights: Weights) -> dict[str, float]:
    """The weights other than 0, by name."""
    return {name: weight for name, weight in by_asset(weights, "the weights").items() if weight}
