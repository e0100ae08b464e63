"""Fixed mixes as strategies: when they can start, and what they hold."""

from dataclasses import replace

import numpy as np

from sharpe.arrays import Array
from sharpe.backtest.simulation.book import Terms
from sharpe.backtest.simulation.simulator import FEWEST_PERIODS, Choice, Rule, Timetable
from sharpe.data.findings import row_name
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.notices import Notice
from sharpe.strategy.inputs.mixes import CURRENT, Mixes
from sharpe.text import listing
from sharpe.wording import option


def on_common_dates(mixes: Mixes, timetable: Timetable, asked: set[str]) -> tuple[Mixes, Timetable]:
    """Start once every asset of the mixes that were `asked` for has a price.

    A mix with a part missing would be another portfolio under its name. The current weights are
    there for other ends too, so they never shorten the test: they are left out of it.
    """
    returns, index = mixes.market.returns, timetable.index
    listed = dict(zip(returns.columns, mixes.market.from_quotes.argmax(axis=0), strict=True))
    newest = {name: max(mix, key=listed.__getitem__) for name, mix in mixes.weights.items() if mix}
    weights, warnings = dict(mixes.weights), mixes.warnings

    name = max(sorted(asked & set(newest)), key=lambda name: listed[newest[name]], default=None)
    if name is not None and (row := int(listed[asset := newest[name]])) > timetable.first_row:
        cause = f"The mix {name} holds {asset}, which has no return before {row_name(index[row])}"
        usual, timetable = timetable, replace(timetable, first_row=row)
        if len(index) < timetable.start + FEWEST_PERIODS:
            raise InputError(f"{cause}. That leaves nothing to test on, so take it out of the mix.")
        message = (
            f"{cause}, so every strategy is tested from {row_name(index[timetable.start])} and "
            f"not from {row_name(index[usual.start])}."
        )
        warnings += (Notice(message, "mix-starts-late", assets=[asset]),)

    held = () if CURRENT in asked else weights.get(CURRENT, ())
    if late := [asset for asset in held if listed[asset] > timetable.first_row]:
        del weights[CURRENT]
        message = (
            f"The current weights are left out of the comparison: {listing(late)} had no price at "
            f"the start. Give them as a mix ({option('mixes')}) to test everything from "
            f"{row_name(index[listed[newest[CURRENT]]])}."
        )
        warnings += (Notice(message, "current-not-compared", assets=late, setting="mixes"),)
    return replace(mixes, weights=weights, warnings=warnings), timetable


def fixed_rule(name: str, mixes: Mixes, terms: Terms) -> Rule:
    """Back to the mix's weights at each rebalance. The share of an asset that ended is cash."""
    assets = mixes.market.returns.columns
    target = Universe(assets).vector(mixes.weights[name], name)

    def decide(row: int, current: Array) -> Choice:
        if not (ended := np.isnan(terms.returns[row]) & (target != 0)).any():
            return Choice(target, firm=True)
        message = f"{name} holds cash in place of {listing(assets[ended])}, which has no price."
        notice = Notice(message, "mix-asset-ended", assets=assets[ended])
        return Choice(np.where(ended, 0.0, target), warnings=(notice,), firm=True)

    return decide
