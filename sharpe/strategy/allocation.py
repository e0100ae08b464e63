"""One allocation from settings alone, as `sharpe optimize` and the app make it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sharpe.data import MarketData, load_market
from sharpe.data.source import Uploads
from sharpe.errors import InputError
from sharpe.strategy.decision import Decision, Strategy
from sharpe.strategy.settings import Settings
from sharpe.text import listing


def allocate(
    settings: Settings,
    market: MarketData | None = None,
    *,
    uploads: Uploads = None,
    cross_check: bool = False,
    progress: Callable[[str, int, int], None] | None = None,
) -> Decision:
    """The target weights at the last row of `market`, by default the data that `settings` name.

    A scenario file takes the place of the data. The decision's warnings include the data's.
    """
    _require_current(settings)
    strategy = Strategy.from_settings(settings, uploads)
    if settings.scenarios.file is not None:
        decision = strategy.decide_from_file(cross_check=cross_check)
        reading = f"Scenarios from {settings.scenarios.file}, in annual units."
        warnings = (*_unused(settings), *decision.warnings)
        return replace(decision, warnings=warnings, reading=(reading,))
    if market is None:
        market = load_market(settings.data, uploads=uploads, progress=progress)
    decision = strategy.decide(market, cross_check=cross_check)
    window = strategy.window(market)
    span = f"Estimated from {len(window.returns)} returns"
    if window.dates is not None:
        first, last = np.datetime_as_string(window.dates[[0, -1]], unit="D")
        span += f", {first} to {last}"
    return replace(
        decision,
        warnings=(*market.warnings, *decision.warnings),
        reading=(*market.reading, f"{span}."),
    )


def _require_current(settings: Settings) -> None:
    limits = settings.constraints
    needs = {
        "max_turnover": limits.max_turnover is not None,
        "locked": bool(limits.locked),
    }
    if limits.current is None and (keys := [key for key, used in needs.items() if used]):
        raise InputError(
            f"{keys[0]} needs the current weights. Give a symbol,weight file with --current or "
            "constraints.current; for a first purchase, its one row is CASH,1."
        )


def _unused(settings: Settings) -> tuple[str, ...]:
    keys = [f"data.{key}" for key in settings.data.model_dump(exclude_defaults=True)]
    if settings.window is not None:
        keys.append("window")
    return (f"The scenario file is used as it is, without {listing(keys)}.",) if keys else ()
