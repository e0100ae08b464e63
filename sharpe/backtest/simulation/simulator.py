"""The walk forward: row by row, each strategy earns, trades what is due, and decides."""

import math
import traceback
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from sharpe.arrays import Array
from sharpe.backtest.simulation.book import Book, Terms
from sharpe.errors import NoEdgeError, SharpeError, SolverError
from sharpe.progress import Progress
from sharpe.strategy.schedule import DueDates, Label, Trigger, largest_drift

FEWEST_PERIODS = 2  # a volatility needs two returns
# A target this close to the holdings means "keep them", not "undo the drift of the lag".
_UNCHANGED = 1e-8
_MOST_REPORTS = 200  # a progress bar shows no finer steps


@dataclass(frozen=True)
class Choice:
    """A rule's answer for one row. One with an `error` has no weights, and nothing is traded."""

    weights: Array | None = None
    error: SharpeError | None = None
    facts: Mapping[str, object] = field(default_factory=dict)  # columns of the rebalance record
    warnings: tuple[str, ...] = ()
    firm: bool = False  # the weights are meant even where they happen to be those held


# From a row and the weights at its close to a choice. It may read no later row.
Rule: TypeAlias = Callable[[int, Array], Choice]


def attempt(rule: Rule, row: int, current: Array) -> Choice:
    """The rule's choice, or its failure as one, so that a bad window does not end the run."""
    try:
        return rule(row, current)
    except SharpeError as error:
        # Its frames would keep the window's data and scenarios alive for the whole run.
        link: BaseException | None = error
        while link is not None:
            traceback.clear_frames(link.__traceback__)
            link = link.__context__
        facts = {"regime": "no-edge"} if isinstance(error, NoEdgeError) else {}
        return Choice(error=error, facts=facts)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        return Choice(error=SolverError(f"A numerical method failed: {error}"))


@dataclass
class Rebalance:
    """One decision and, once it is filled, its trade."""

    row: int
    trigger: Trigger
    choice: Choice
    traded_on: int | None = None
    turnover: float = math.nan
    cost: float = math.nan
    before: Array | None = None  # the drifted weights that the trade started from


@dataclass(frozen=True, eq=False)
class Timetable(DueDates):
    """Decisions start on `first_row`, and each is filled `lag` rows later."""

    first_row: int
    lag: int

    @property
    def start(self) -> int:
        """The first row whose return is earned."""
        return self.first_row + self.lag + 1

    def calendar_rows(self) -> list[int]:
        """The rows of the decisions, where no band adds any."""
        rows = [self.first_row]
        while (row := self.next_due(self.labels[rows[-1]])) < len(self.index):
            rows.append(row)
        return rows


class Track:
    """One rule with its book, the trades it waits for, and its record."""

    def __init__(self, rule: Rule, terms: Terms, timetable: Timetable) -> None:
        self.book = Book(terms, timetable.start)
        self.rebalances: list[Rebalance] = []
        self._rule = rule
        self._timetable = timetable
        self._pending: deque[tuple[Rebalance, Array]] = deque()
        self._last: Label | None = None
        self._target = self.book.weights

    def close(self, row: int) -> None:
        """Fill an earlier decision, then decide if a rebalance is due."""
        self._fill(row)
        if reason := self._trigger(row):
            self._decide(row, reason)
            self._fill(row)

    def _trigger(self, row: int) -> Trigger | None:
        if self.book.ruined_on is not None:
            return None
        # A trade that is on its way will end the drift.
        watched = self._timetable.schedule.band is not None and not self._pending
        drift = largest_drift(self.book.weights, self._target) if watched else 0.0
        return self._timetable.trigger(row, self._last, drift)

    def _decide(self, row: int, reason: Trigger) -> None:
        timetable, current = self._timetable, self.book.weights
        rebalance = Rebalance(row, reason, attempt(self._rule, row, current))
        self.rebalances.append(rebalance)
        target = rebalance.choice.weights
        self._target = current if target is None else target
        # Cash does not drift, so with no calendar a failed start must be tried again.
        if target is not None or current.any() or timetable.schedule.rebalance != "never":
            self._last = timetable.labels[row]
        else:
            self._last = None
        if target is not None and (
            rebalance.choice.firm or self._pending or largest_drift(current, target) > _UNCHANGED
        ):
            self._pending.append((rebalance, target))

    def _fill(self, row: int) -> None:
        if self._pending and self._pending[0][0].row + self._timetable.lag == row:
            rebalance, target = self._pending.popleft()
            rebalance.traded_on, rebalance.before = row, self.book.weights
            rebalance.turnover, rebalance.cost = self.book.trade(row, target)


def walk(
    rules: Mapping[str, Rule],
    terms: Mapping[str, Terms],
    timetable: Timetable,
    progress: Progress | None = None,
) -> dict[str, Track]:
    """Step all rules together, so that those deciding on one row can share its estimates."""
    tracks = {name: Track(rule, terms[name], timetable) for name, rule in rules.items()}
    rows, start = range(timetable.first_row, len(timetable.index)), timetable.start
    stride = max(1, len(rows) // _MOST_REPORTS)
    for done, row in enumerate(rows, start=1):
        for track in tracks.values():
            if row >= start:
                track.book.earn(row)
            track.close(row)
        if progress and (done % stride == 0 or done == len(rows)):
            progress("Backtest", done, len(rows))
    return tracks
