"""What a strategy keeps when its data is replaced by other data."""

import re
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from typing import Any

from sharpe.names import Universe
from sharpe.strategy.settings.root import Settings

# Tables that are one whole, such as a portfolio: leaving out a part would change their meaning.
_WHOLE = ("constraints.current", "scenarios.expected_returns", "scenarios.market_weights")
_BY_ASSET = (
    *("constraints.bounds", "scenarios.box_widths", "costs.per_asset"),
    *("rebalance.lots", "rebalance.symbols", "rebalance.accept_jumps"),
)
_LISTS = ("constraints.locked", "scenarios.not_cash")


def about_other_assets(settings: Settings, assets: Iterable[str]) -> dict[str, Any]:
    """The changes that drop each limit, view or portfolio that names none of `assets`.

    One that names some of them stays, so that a decision then says which are lacking.
    """
    universe = Universe([*assets, *settings.data.exclude])
    return {
        key: kept or None
        for key, kept in _kept(settings, universe)
        if (given := attrgetter(key)(settings)) and (not kept or len(kept) < len(given))
    }


def _kept(settings: Settings, universe: Universe) -> Iterator[tuple[str, Any]]:
    limits, scenarios = settings.constraints, settings.scenarios

    def fits(names: object) -> bool:
        """A file is not looked into, and what names nothing is about every asset."""
        if not isinstance(names, Mapping | tuple) or not names:
            return True
        return any(name in universe for name in names)

    groups = {name: group for name, group in limits.groups.items() if fits(group.assets)}

    def subject_fits(entry: Any) -> bool:
        # A view that was typed as A-B has one name for both.
        names = [part.strip() for name in entry.assets for part in (name, *re.split("[-−]", name))]
        names += entry.groups
        return fits(tuple(names)) or limits.group_table is not None or bool(groups.keys() & names)

    for key in (*_WHOLE, *_BY_ASSET):
        if isinstance(table := attrgetter(key)(settings), dict):
            own = {name: value for name, value in table.items() if name in universe}
            yield key, table if own and key in _WHOLE else own
    for key in _LISTS:
        yield key, [name for name in attrgetter(key)(settings) if name in universe]
    yield "constraints.groups", groups
    linear = limits.linear.items()
    yield "constraints.linear", {name: one for name, one in linear if fits(one.coefficients)}
    yield "scenarios.views", list(filter(subject_fits, scenarios.views))
    yield "scenarios.stresses", list(filter(subject_fits, scenarios.stresses))
    yield "mixes", {name: mix for name, mix in settings.mixes.items() if fits(mix)}
    yield "shocks", list(filter(fits, settings.shocks))
    if limits.tracking and not fits(limits.tracking.benchmark):
        yield "constraints.tracking", None
    if not fits((settings.backtest.benchmark_asset or "",)):
        yield "backtest.benchmark_asset", None
