"""Turns each kind of strategy into a rule that the simulator can call."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Mask
from sharpe.backtest.simulation.book import Terms
from sharpe.backtest.simulation.optimised import Optimised
from sharpe.backtest.simulation.simple_portfolios import BASELINES
from sharpe.backtest.simulation.simulator import FEWEST_PERIODS, Choice, Rule, Timetable
from sharpe.data import MarketData
from sharpe.data.findings import row_name
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.notices import Notice
from sharpe.scenarios import Window, eligible
from sharpe.strategy import Strategy
from sharpe.strategy.inputs.mixes import CURRENT, Mixes
from sharpe.text import listing
from sharpe.wording import option

# From past returns (and `current` weights, if it has a parameter of that name) to weights.
CustomStrategy: TypeAlias = Callable[..., Any]
_Universe: TypeAlias = Callable[[int], tuple[Window, Mask, tuple[str, ...]]]

# A net exposure above this can only be percentages or share counts.
_MOST_INVESTED = 10.0
_ROUNDING = 1e-3  # weights rounded to a few digits miss 1 by less


def make_rules(
    strategy: Strategy,
    market: MarketData,
    names: Iterable[Any],
    extra: Mapping[str, CustomStrategy],
) -> dict[str, Rule]:
    """A rule for each built-in strategy in `names`, then for each of `extra`."""

    @lru_cache(maxsize=1)
    def universe(row: int) -> tuple[Window, Mask, tuple[str, ...]]:
        window = strategy.window(market, row)
        allowed, warnings = eligible(window, strategy.settings.scenarios)
        if not allowed.any():
            raise InputError(f"No asset can be held. {' '.join(warnings)}")
        return window, allowed, warnings

    rules: dict[str, Rule] = {
        name: _baseline(BASELINES[name], universe)
        if name in BASELINES
        else Optimised(strategy, market, name)
        for name in names
    }
    if not isinstance(extra, Mapping):
        raise InputError('extra must map names to functions, as in {"mine": function}.')
    for name, function in extra.items():
        if not isinstance(name, str) or not name.strip() or not callable(function):
            raise InputError(
                f"extra must map names to functions of past returns, but has {name!r}: "
                f"{type(function).__name__}."
            )
        if name in (*rules, *strategy.settings.mixes, "benchmark", "date", "row"):
            raise InputError(f"The name {name!r} is taken. Give your strategy another one.")
        rules[name] = _custom(name, function, market, universe)
    return rules


def _baseline(formula: Callable[[Array], Array], universe: _Universe) -> Rule:
    def decide(row: int, current: Array) -> Choice:
        window, allowed, warnings = universe(row)
        weights = np.zeros_like(current)
        weights[allowed] = formula(window.returns if allowed.all() else window.returns[:, allowed])
        return Choice(weights, warnings=warnings, firm=True)

    return decide


def _custom(name: str, function: CustomStrategy, market: MarketData, universe: _Universe) -> Rule:
    columns, labels = market.returns.columns, market.labels
    try:
        wants_current = "current" in inspect.signature(function).parameters
    except ValueError:  # a built-in with no signature
        wants_current = False

    def decide(row: int, current: Array) -> Choice:
        window, allowed, warnings = universe(row)
        # Copies: the function can neither change the data nor reach later rows through a view.
        dates = market.returns.index[window.first_row : row + 1].copy(deep=True)
        past = pd.DataFrame(window.returns[:, allowed], dates, labels[allowed])
        past.attrs["periods_per_year"] = market.periods_per_year
        given = {"current": pd.Series(current.copy(), labels)} if wants_current else {}
        try:
            answer = function(past, **given)
        except Exception as error:
            raise InputError(f"{name} raised {type(error).__name__}: {error}") from error
        weights = _as_weights(name, answer, columns[allowed], columns)
        if unpriced := list(columns[(weights != 0) & np.isnan(window.returns[-1])]):
            raise InputError(f"{name} chose {listing(unpriced)}, which had no price that day.")
        if abs(weights.sum() - 1) > _ROUNDING:
            rest = "held in cash" if weights.sum() < 1 else "borrowed"
            message = f"The weights of {name} do not sum to 1; the difference is {rest}."
            warnings += (Notice(message, "not-fully-invested"),)
        return Choice(weights, warnings=warnings)

    return decide


def _as_weights(name: str, answer: Any, offered: pd.Index, columns: pd.Index) -> Array:
    what = f"the answer of {name}"
    universe = Universe(columns)
    if not isinstance(answer, pd.Series | pd.DataFrame | Mapping) or universe.is_unlabelled(answer):
        answer = dict(zip(offered, Universe(offered).weights(answer, what), strict=True))
    weights = universe.weights(answer, what)
    if abs(weights.sum()) > _MOST_INVESTED:
        raise InputError(f"The weights of {name} sum to {weights.sum():g}. Use fractions of 1.")
    return weights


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
