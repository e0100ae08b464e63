"""Looks for what is suspect in returns: jumps, stale runs, gaps, duplicates and cash.

Each check first rules out clean data cheaply, since every `build_scenarios` runs them all.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices, Mask
from sharpe.data.findings import Finding, finding, row_name
from sharpe.data.series.cash_like import STILL_VOLATILITY, is_cash_like
from sharpe.data.series.frequency import LONGEST_HOLIDAY, day_steps, days_of, is_daily
from sharpe.data.series.gaps import (
    before_spring_closure,
    holiday_rows,
    holiday_rows_after,
    stale_rows,
)
from sharpe.text import count
from sharpe.wording import option

_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_THREE_FOR_TWO = 2 / 3
# A return between these is smaller than any split.
FALL, RISE = -0.32, 0.9
# A factor of 100, give or take the day's own move.
_UNIT_CHANGE = 85, 118
# No crash is likely to change a price by more than this factor in a day, or in a longer row.
_DAILY_CRASH, _CRASH = 2.8, 4.5
# The most days from one row to the next that the lunar New Year explains.
_SPRING_DAYS = 21


@dataclass(frozen=True, eq=False)
class Returns:
    """Simple returns by row and asset. `quoted` is None if each comes from a real quote."""

    values: Array
    index: pd.Index
    names: Sequence[str]
    periods: float
    quoted: Mask | None = None

    @property
    def from_quotes(self) -> Mask:
        return np.ones(self.values.shape, dtype=bool) if self.quoted is None else self.quoted

    @cached_property
    def cash(self) -> Mask:
        steady = is_cash_like(self.values, self.periods)
        # Steady funds are cash only beside other assets.
        return is_cash_like(self.values, self.periods, STILL_VOLATILITY) if steady.all() else steady


def inspect(returns: Returns) -> list[Finding]:
    """Everything suspect but jumps and cash."""
    return [*_gaps(returns), *_missing_rows(returns), *_stale_runs(returns), *_twins(returns)]


def find_cash(returns: Returns) -> Iterator[Finding]:
    for column in np.flatnonzero(returns.cash).tolist():
        name = returns.names[column]
        message = (
            f"{name} is constant or behaves like cash, so it has no meaningful Sharpe ratio "
            "and by default is not bought."
        )
        yield finding(message, "cash", name, code="cash-like")


def find_jumps(returns: Returns, prices: Array | None = None) -> Iterator[Finding]:
    """Moves that have the size of a split or of a change between pence and pounds.

    `prices` are those that the returns lead to, NaN for assets given as returns.
    """
    values, index = returns.values, returns.index
    for row, column in np.argwhere((values < FALL) | (values > RISE)):
        ratio = 1 + values[row, column]
        nearby = np.abs(values[max(row - 20, 0) : row, column])
        nearby = nearby[nearby > 0]
        usual = float(np.median(nearby)) if len(nearby) else 0.0
        price = np.nan if prices is None else prices[row, column]
        # Published monthly returns are adjusted, and a real halving is common among them.
        cause = _cause(ratio, usual, returns.periods, price > 0 or is_daily(returns.periods))
        if cause is None:
            continue
        name = returns.names[column]
        move = f"moves {ratio - 1:+.1%}"
        if price > 0 and ratio > 0:
            move = f"goes from {price / ratio:.6g} to {price:.6g} ({ratio - 1:+.1%})"
        possible = 1 / _CRASH < ratio < _CRASH
        verdict = f"may be a real move or {cause}" if possible else f"looks like {cause}"
        message = (
            f"{name} {move} on {row_name(index[row])}, which {verdict}. Unless the move is real,"
            f" use adjusted prices, {option('data.start')} or {option('data.exclude')}."
        )
        plain = is_daily(returns.periods) and not possible
        severity = "grave" if plain else "warning"
        yield finding(
            message, "jump", name, day=index[row], severity=severity, setting="data.exclude"
        )


def _cause(ratio: float, usual_move: float, periods: float, may_be_raw: bool) -> str | None:
    """What a move of this size looks like, other than a move of the market."""
    if ratio <= 0:
        return "a total loss or a mark for missing data"
    size = max(ratio, 1 / ratio)
    if _UNIT_CHANGE[0] < size < _UNIT_CHANGE[1]:
        return "a change of unit, as between pence and pounds"
    # The day's own move blurs a split, and more so over a week or a month.
    blur = min(max(0.04, 4 * usual_move), 0.12)
    split = _SPLITS[np.abs(np.log(size / _SPLITS)).argmin()]
    stands_out = np.log(size) > 10 * usual_move
    if abs(np.log(size / split)) < blur and periods >= 12 and stands_out and may_be_raw:
        return f"an unadjusted {f'{split}-for-1' if ratio < 1 else f'1-for-{split}'} split"
    if abs(ratio / _THREE_FOR_TWO - 1) < 0.02 and usual_move < 0.015 and may_be_raw:
        return "an unadjusted 3-for-2 split"
    if size > (_DAILY_CRASH if is_daily(periods) else _CRASH) and periods >= 12:
        return "an unadjusted split or a wrong quote"
    return None


def _gaps(returns: Returns) -> Iterator[Finding]:
    """Series that end, and runs without a quote that are longer than a holiday."""
    quoted, index = returns.quoted, returns.index
    if quoted is None or quoted.all():
        return
    missing = np.isnan(returns.values)
    for column in np.flatnonzero(~quoted[-1] & quoted.any(axis=0)).tolist():
        name, last = returns.names[column], index[np.flatnonzero(quoted[:, column])[-1]]
        fact = f"{name} has no quote after {row_name(last)}."
        if missing[-1, column]:
            yield finding(f"{fact} It counts as ended from then on.", "ended", name, day=last)
        else:
            message = f"{fact} That may be a holiday, so its return since then counts as 0."
            yield finding(message, "gap", name, day=last, code="no-recent-quote")
    shortest = holiday_rows(returns.periods) + 1
    for name, first, span in _longest_runs(returns, ~quoted & ~missing, shortest):
        message = f"{name} has no quote for {span}. Its return counts as 0 there."
        yield finding(message, "gap", name, day=index[first])


def _stale_runs(returns: Returns) -> Iterator[Finding]:
    shortest = stale_rows(returns.periods)
    if returns.values[::shortest].all():  # every run has one of these rows
        return
    still = returns.values == 0
    if returns.quoted is not None:
        still &= returns.quoted
    for name, first, span in _longest_runs(returns, still, shortest):
        if not returns.cash[returns.names.index(name)]:
            message = f"{name} does not move for {span}. Stale prices understate its risk."
            yield finding(message, "stale", name, day=returns.index[first], setting="data.exclude")


def _missing_rows(returns: Returns) -> Iterator[Finding]:
    index, period = returns.index, 365.25 / returns.periods
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return
    steps = day_steps(days := days_of(index))
    for row in (steps > max(LONGEST_HOLIDAY, 1.7 * period)).nonzero()[0].tolist():
        if steps[row] > _SPRING_DAYS or not before_spring_closure(days[row]):
            message = (
                f"There are no rows between {days[row]} and {days[row + 1]}; "
                f"those {steps[row]} days count as one period."
            )
            yield finding(message, "gap", day=index[row + 1], code="missing-rows")
    if returns.periods <= 52 and steps[-1] < 0.55 * period:
        message = (
            f"The last row, {days[-1]}, spans only {count(steps[-1], 'day')} but counts as a whole "
            f"period. {option('data.end', str(days[-2]))} leaves it out."
        )
        remedy = {"setting": "data.end", "value": str(days[-2])}
        yield finding(message, "gap", day=index[-1], code="short-last-period", **remedy)


def _twins(returns: Returns) -> Iterator[Finding]:
    values = returns.values
    if len(set(values[-1].round(9).tolist())) == len(returns.names) and returns.quoted is None:
        return
    sums = values.sum(axis=0, where=~np.isnan(values)).round(9).tolist()
    by_sum: dict[float, int] = {}
    for column, total in enumerate(sums):
        first = by_sum.setdefault(total, column)
        if first == column or returns.cash[column] or np.isnan(values[:, column]).all():
            continue
        if np.allclose(values[:, first], values[:, column], rtol=0, atol=1e-12, equal_nan=True):
            name = returns.names[column]
            message = f"{name} has the same returns as {returns.names[first]}."
            yield finding(message, "duplicate", name, code="same-returns", setting="data.exclude")


def runs(flags: Mask) -> tuple[Indices, Indices]:
    """The first row and the length of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def _longest_runs(returns: Returns, flags: Mask, shortest: int) -> Iterator[tuple[str, int, str]]:
    """Per asset with runs of `shortest` rows that are no holiday: the longest's row, and words."""
    reach = len(flags) - shortest + 1
    if reach < 1:
        return
    # Such a run is flagged at both ends and in the middle, which few columns are.
    likely = flags[:reach] & flags[shortest // 2 :][:reach] & flags[shortest - 1 :]
    for column in np.flatnonzero(likely.any(axis=0)).tolist():
        firsts, lengths = runs(flags[:, column])
        holiday = holiday_rows_after(returns.index[np.maximum(firsts - 1, 0)], returns.periods)
        if number := int((long := (lengths >= shortest) & (lengths > holiday)).sum()):
            longest = (lengths * long).argmax()
            first, length = int(firsts[longest]), int(lengths[longest])
            rows = f"{length} rows from" if length > 1 else "1 row, on"
            others = f" (the longest of {number} runs)" if number > 1 else ""
            yield returns.names[column], first, f"{rows} {row_name(returns.index[first])}{others}"
