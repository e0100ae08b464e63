"""The numbers of one source by date and asset, and how several sources are put together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices, Mask
from sharpe.data.findings import Journal
from sharpe.data.parsing.input_size import check_panel
from sharpe.data.series.frequency import Days, day_steps
from sharpe.errors import InputError
from sharpe.text import listing

_SAME = 1e-6  # two exports of one quote differ by less, through their rounding


@dataclass(frozen=True, eq=False)
class Panel:
    """Values by row and asset, oldest first, NaN where there is no quote.

    `is_price` tells prices from returns, per asset, once that is known. `closes` are unadjusted
    prices where they differ from `values`. `bars` says that each row is the close of a period.
    """

    source: str
    days: Days | None
    names: list[str]
    values: Array
    is_price: Mask
    closes: Array | None = None
    bars: bool = False

    @property
    def index(self) -> pd.Index:
        if self.days is None:
            return pd.RangeIndex(len(self.values))
        return pd.DatetimeIndex(self.days.astype("datetime64[ns]"), name="date")

    def rows(self, rows: Indices | Mask | slice) -> Self:
        return replace(
            self,
            days=None if self.days is None else self.days[rows],
            values=self.values[rows],
            closes=None if self.closes is None else self.closes[rows],
        )

    def columns(self, columns: Sequence[int]) -> Self:
        if list(columns) == list(range(len(self.names))):
            return self
        return replace(
            self,
            names=[self.names[column] for column in columns],
            values=self.values[:, columns],
            is_price=self.is_price[list(columns)],
            closes=None if self.closes is None else self.closes[:, columns],
        )


def in_date_order(panel: Panel, journal: Journal) -> Panel:
    """Oldest first, with one row a day."""
    assert panel.days is not None
    steps = day_steps(panel.days)
    if (steps > 0).all():
        return panel
    if (steps > 0).any() and (steps < 0).any():
        journal.warn(
            f"The rows of {panel.source} are not in date order, so they were sorted.",
            code="unsorted-rows",
            severity="info",
        )
    elif (steps < 0).any():
        journal.say("the newest row is first.", panel.source)
    panel = panel.rows(np.argsort(panel.days, kind="stable"))
    assert panel.days is not None
    days, starts = np.unique(panel.days, return_index=True)
    if len(days) == len(panel.days):
        return panel
    low, high = (ufunc.reduceat(panel.values, starts) for ufunc in (np.fmin, np.fmax))
    counts = np.add.reduceat(~np.isnan(panel.values), starts, dtype=np.intp)
    rows, columns = np.nonzero(counts > 1)
    names = [panel.names[column] for column in columns]
    check_repeats(panel.source, names, days[rows], low[rows, columns], high[rows, columns], journal)
    closes = None if panel.closes is None else np.fmax.reduceat(panel.closes, starts)
    return replace(panel, days=days, values=high, closes=closes)


def check_repeats(
    source: str, names: Sequence[str], days: Days, one: Array, other: Array, journal: Journal
) -> None:
    """Quotes that are given twice must agree."""
    if not len(days):
        return
    if (differs := ~np.isclose(one, other, rtol=_SAME, atol=0)).any():
        at = int(differs.argmax())
        raise InputError(
            f"{source}: {names[at]} is both {one[at]:.10g} and {other[at]:.10g} on {days[at]}. "
            "Keep one value for each asset and day."
        )
    assets = list(dict.fromkeys(names))
    count = len(np.unique(days))
    dates = f"{days[0]}" if count == 1 else f"{count} dates from {days.min()}"
    message = f"{source}: {listing(assets, 3)} repeats on {dates}, with equal values. One is used."
    asset = assets[0] if len(assets) == 1 else None
    journal.warn(message, "duplicate", asset, day=days.min(), code="repeated-rows", assets=assets)


def combine(panels: Sequence[Panel], journal: Journal) -> Panel:
    """One panel on all the dates. Columns with the same name become one."""
    names = list(dict.fromkeys(name for panel in panels for name in panel.names))
    if len(panels) == 1 and len(names) == len(panels[0].names):
        return panels[0]
    source = listing(dict.fromkeys(panel.source for panel in panels), 3)
    days = _all_days(panels)
    if days is None and len(names) < sum(len(panel.names) for panel in panels):
        every = pd.Index([name for panel in panels for name in panel.names])
        raise InputError(f"{source}: {every[every.duplicated()][0]} heads two columns. Rename one.")
    length = len(panels[0].values if days is None else days)
    check_panel(source, length, len(names))
    values = np.full((length, len(names)), np.nan)
    closes = values.copy() if any(panel.closes is not None for panel in panels) else None
    is_price = np.zeros(len(names), dtype=bool)
    places = {name: place for place, name in enumerate(names)}
    origins: dict[str, str] = {}
    for panel in panels:
        rows = np.arange(length)
        if days is not None and panel.days is not None:
            rows = days.searchsorted(panel.days)
        for column, name in enumerate(panel.names):
            place, new = places[name], panel.values[:, column]
            if name in origins and days is not None:
                both = listing(dict.fromkeys((origins[name], panel.source)))
                if is_price[place] != panel.is_price[column]:
                    raise InputError(f"{both}: {name} has both prices and returns. Keep one.")
                _check_overlap(both, name, days[rows], values[rows, place], new, journal)
            origins[name], is_price[place] = panel.source, panel.is_price[column]
            known = ~np.isnan(new)
            values[rows[known], place] = new[known]
            if closes is not None:
                own = panel.values if panel.closes is None else panel.closes
                closes[rows[known], place] = own[known, column]
    return Panel(source, days, names, values, is_price, closes, all(p.bars for p in panels))


def _check_overlap(
    source: str, name: str, days: Days, old: Array, new: Array, journal: Journal
) -> None:
    shared = ~np.isnan(old) & ~np.isnan(new)
    check_repeats(source, [name] * shared.sum(), days[shared], old[shared], new[shared], journal)
    if not shared.any():
        journal.say(
            "one asset's history is joined from several parts, which must be adjusted alike.",
            source,
        )


def _all_days(panels: Sequence[Panel]) -> Days | None:
    dated = [panel.days for panel in panels if panel.days is not None]
    if len(dated) == len(panels):
        return np.unique(np.concatenate(dated))
    if dated or len({len(panel.values) for panel in panels}) > 1:
        undated = listing(panel.source for panel in panels if panel.days is None)
        raise InputError(
            f"The rows of {undated} have no dates, so they cannot be matched with the other "
            "input. Add a date column."
        )
    return None
