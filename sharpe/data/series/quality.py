"""Looks for what is suspect in returns: jumps, stale runs, gaps, duplicates and cash."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices, Mask
from sharpe.data.findings import Finding, finding, when
from sharpe.data.series.cash import is_cash_like
from sharpe.data.series.frequency import day_steps, days_of
from sharpe.data.series.gaps import holiday_rows, stale_rows
from sharpe.wording import option

_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_THREE_FOR_TWO = 2 / 3


def inspect(returns: pd.DataFrame, quoted: Mask, periods: float) -> list[Finding]:
    """Everything suspect but jumps."""
    cash = is_cash_like(returns.to_numpy(), periods)
    return [
        *(
            finding(
                f"{name} is constant or behaves like cash, so it has no meaningful Sharpe ratio "
                "and scenarios leave it out.",
                "cash",
                name,
                code="cash-like",
            )
            for name in returns.columns[cash]
        ),
        *find_gaps(returns, quoted, periods),
        *_missing_rows(returns.index, periods),
        *_stale_runs(returns, quoted & ~cash, periods),
        *_twins(returns, cash),
    ]


def find_gaps(returns: pd.DataFrame, quoted: Mask, periods: float) -> Iterator[Finding]:
    """Series that end, and runs without a quote that are longer than a holiday."""
    if quoted.all():
        return
    index, missing = returns.index, np.isnan(returns.to_numpy())
    for column in np.flatnonzero(~quoted[-1] & quoted.any(axis=0)).tolist():
        name = returns.columns[column]
        last = int(np.flatnonzero(quoted[:, column])[-1])
        kind, rule = (
            ("ended", "It counts as ended from then on.")
            if missing[-1, column]
            else ("gap", "That may be a holiday, so its return since then counts as 0.")
        )
        message = f"{name} has no quote after {when(index, last)}. {rule}"
        yield finding(message, kind, name, day=index[last])
    for column, first, length, count in _longest_runs(
        ~quoted & ~missing, holiday_rows(periods) + 1
    ):
        name = returns.columns[column]
        message = (
            f"{name} has no quote for {_span(index, first, length, count)}. "
            "Its return counts as 0 there."
        )
        yield finding(message, "gap", name, day=index[first])


def find_jumps(returns: pd.DataFrame, periods: float, prices: Array) -> Iterator[Finding]:
    """Moves that have the size of a split or of a change between pence and pounds.

    `prices` are those that the returns lead to, NaN for assets given as returns.
    """
    values, index = returns.to_numpy(), returns.index
    for row, column in np.argwhere((values < -0.32) | (values > 0.9)):
        ratio = 1 + values[row, column]
        nearby = np.abs(values[max(row - 20, 0) : row, column])
        nearby = nearby[nearby > 0]
        usual = float(np.median(nearby)) if len(nearby) else 0.0
        price = prices[row, column]
        cause = _cause(ratio, usual, periods, from_prices=price > 0)
        if cause is None:
            continue
        name = returns.columns[column]
        move = f"moves {ratio - 1:+.1%}"
        if price > 0 and ratio > 0:
            move = f"goes from {price / ratio:.6g} to {price:.6g} ({ratio - 1:+.1%})"
        message = (
            f"{name} {move} on {when(index, row)}, which looks like {cause}. Unless the move is"
            f" real, use adjusted prices, {option('data.start')} or {option('data.exclude')}."
        )
        yield finding(message, "jump", name, day=index[row])


def _cause(ratio: float, usual_move: float, periods: float, from_prices: bool) -> str | None:
    if ratio <= 0:
        return "a total loss or a mark for missing data"
    size = max(ratio, 1 / ratio)
    if 85 < size < 118:
        return "a change of unit, as between pence and pounds"
    # The day's own move blurs a split, and more so over a week or a month.
    blur = min(max(0.04, 4 * usual_move), 0.12)
    split = _SPLITS[np.abs(np.log(size / _SPLITS)).argmin()]
    stands_out = np.log(size) > 10 * usual_move
    if abs(np.log(size / split)) < blur and periods >= 12 and stands_out and from_prices:
        return f"an unadjusted {f'{split}-for-1' if ratio < 1 else f'1-for-{split}'} split"
    if abs(ratio / _THREE_FOR_TWO - 1) < 0.02 and usual_move < 0.015 and from_prices:
        return "an unadjusted 3-for-2 split"
    if size > (2.8 if periods > 200 and from_prices else 4.5) and periods >= 12:
        return "an unadjusted split or a wrong quote"
    return None


def _stale_runs(returns: pd.DataFrame, quoted: Mask, periods: float) -> Iterator[Finding]:
    shortest = stale_rows(periods)
    for column, first, length, count in _longest_runs(quoted & (returns.to_numpy() == 0), shortest):
        name = returns.columns[column]
        message = (
            f"{name} does not move for {_span(returns.index, first, length, count)}. "
            "Stale prices understate its risk."
        )
        yield finding(message, "stale", name, day=returns.index[first])


def _missing_rows(index: pd.Index, periods: float) -> Iterator[Finding]:
    if not isinstance(index, pd.DatetimeIndex):
        return
    steps = day_steps(days_of(index))
    for row in np.flatnonzero(steps > max(12, 1.7 * 365.25 / periods)).tolist():
        message = (
            f"There are no rows between {when(index, row)} and {when(index, row + 1)}; "
            f"those {steps[row]} days count as one period."
        )
        yield finding(message, "gap", day=index[row + 1])
    if periods <= 52 and len(steps) and steps[-1] < 0.55 * 365.25 / periods:
        message = (
            f"The last row, {when(index, -1)}, spans only {steps[-1]} days but counts as a whole "
            f"period. {option('data.end')} can leave it out."
        )
        yield finding(message, "gap", day=index[-1])


def _twins(returns: pd.DataFrame, cash: Mask) -> Iterator[Finding]:
    values = returns.to_numpy()
    by_sum: dict[float, int] = {}
    for column, total in enumerate(values.sum(axis=0, where=~np.isnan(values)).round(9)):
        first = by_sum.setdefault(total, column)
        if first == column or cash[column]:
            continue
        if np.allclose(values[:, first], values[:, column], rtol=0, atol=1e-12, equal_nan=True):
            name = returns.columns[column]
            message = f"{name} has the same returns as {returns.columns[first]}."
            yield Finding("duplicate", name, None, message)


def _longest_runs(flags: Mask, shortest: int) -> Iterator[tuple[int, int, int, int]]:
    """Per column with runs of `shortest` rows: the longest's first row and length; their count."""
    for column in np.flatnonzero(flags.sum(axis=0) >= shortest):
        edges: Indices = np.flatnonzero(np.diff(flags[:, column], prepend=False, append=False))
        lengths = edges[1::2] - edges[::2]
        if count := int((lengths >= shortest).sum()):
            yield int(column), int(edges[2 * lengths.argmax()]), int(lengths.max()), count


def _span(index: pd.Index, first: int, length: int, count: int) -> str:
    rows = f"{length} rows from" if length > 1 else "1 row, on"
    return f"{rows} {when(index, first)}" + (f" (the longest of {count} runs)" if count > 1 else "")
