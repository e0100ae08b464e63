"""The walk forward: row by row, each strategy earns, trades what is due, and decides."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.backtest.book import Book, Terms
from sharpe.errors import SharpeError
from sharpe.progress import Progress
from sharpe.strategy.schedule import Trigger, largest_drift, next_due
from sharpe.strategy.settings.schedule import ScheduleSettings

# A target this close to the holdings means "keep them", not "undo the drift of the lag".
_UNCHANGED = 1e-8


@dataclass(frozen=True)
class Choice:
    """A rule's answer for one row. One with an `error` has no weights, and nothing is traded."""

    weights: Array | None = None
    error: SharpeError | None = None
    facts: Mapping[str, object] = field(default_factory=dict)  # columns of the rebalance record
    warnings: tuple[str, ...] = ()


# From a row and the weights at its close to a choice. It may read no later row.
Rule: TypeAlias = Callable[[int, Array], Choice]


@dataclass
class Rebalance:
    """One decision and, once it is filled, its trade."""

    row: int
    trigger: Trigger
    choice: Choice
    traded_on: int | None = None
    turnover: float = math.nan
    cost: float = math.nan


@dataclass(frozen=True)
class Timetable:
    """Decisions start on `first_row`, and each is filled `lag` rows later."""

    schedule: ScheduleSettings
    index: pd.Index
    periods_per_year: float
    first_row: int
    lag: int

    @property
    def start(self) -> int:
        """The first row whose return is earned."""
        return self.first_row + self.lag + 1


class Track:
    """One rule with its account, the trades it waits for, and its record."""

    def __init__(self, rule: Rule, terms: Terms, timetable: Timetable) -> None:
        self.account = Book(terms, timetable.start)
        self.rebalances: list[Rebalance] = []
        self._rule = rule
        self._timetable = timetable
        self._pending: deque[tuple[Rebalance, Array]] = deque()
        self._due = timetable.first_row
        self._target = self.account.weights

    def close(self, row: int) -> None:
        """Fill an earlier decision, then decide if a rebalance is due."""
        self._fill(row)
        if reason := self._trigger(row):
            self._decide(row, reason)
            self._fill(row)

    def _trigger(self, row: int) -> Trigger | None:
        if self.account.ruined_on is not None:
            return None
        if row >= self._due:
            return "calendar" if self.rebalances else "first"
        band = self._timetable.schedule.band
        if band is None or self._pending:
            return None
        return "drift" if largest_drift(self.account.weights, self._target) > band else None

    def _decide(self, row: int, reason: Trigger) -> None:
        timetable, current = self._timetable, self.account.weights
        rebalance = Rebalance(row, reason, self._rule(row, current))
        self.rebalances.append(rebalance)
        target = rebalance.choice.weights
        self._target = current if target is None else target
        self._due = next_due(
            timetable.schedule, timetable.index, timetable.periods_per_year, timetable.index[row]
        )
        if target is None and not current.any() and timetable.schedule.rebalance == "never":
            # Cash does not drift, so no band would ever end a failed start.
            self._due = row + 1
        if target is not None and (self._pending or largest_drift(current, target) > _UNCHANGED):
            self._pending.append((rebalance, target))

    def _fill(self, row: int) -> None:
        if self._pending and self._pending[0][0].row + self._timetable.lag == row:
            rebalance, target = self._pending.popleft()
            rebalance.traded_on = row
            rebalance.turnover, rebalance.cost = self.account.trade(row, target)


def walk(
    rules: Mapping[str, Rule], terms: Terms, timetable: Timetable, progress: Progress | None = None
) -> dict[str, Track]:
    """Step all rules together, so that those deciding on one row can share its estimates."""
    tracks = {name: Track(rule, terms, timetable) for name, rule in rules.items()}
    unpriced = np.isnan(terms.returns)
    gaps = set(np.flatnonzero(unpriced.any(axis=1)).tolist())
    rows = range(timetable.first_row, len(terms.returns))
    start, stride = timetable.start, max(1, len(rows) // 200)
    for done, row in enumerate(rows, start=1):
        for track in tracks.values():
            if row >= start:
                track.account.earn(row, unpriced[row] if row in gaps else None)
            track.close(row)
        if progress and (done % stride == 0 or done == len(rows)):
            progress("Backtest", done, len(rows))
    return tracks
