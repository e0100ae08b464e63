"""Checks a user's own DataFrame of returns, and finds its frequency and rate."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices, Mask
from sharpe.data.findings import Finding, when
from sharpe.data.frames.given_rate import GivenRate, frame_rate
from sharpe.data.frames.row_index import row_index
from sharpe.data.parsing.input_size import check_panel
from sharpe.data.series.frequency import days_of, infer_frequency, undated_error, usual_frequency
from sharpe.data.series.gaps import fill_gaps
from sharpe.data.series.quality import find_gaps
from sharpe.errors import InputError
from sharpe.text import listing

_SOURCE = "the returns"
_LARGEST_RETURN = 1e12


@dataclass(frozen=True, eq=False)
class CheckedFrame:
    """The parts of a `MarketData`, as arrays. `values` may be a view of the user's frame."""

    values: Array
    index: pd.Index
    names: pd.Index
    periods_per_year: float
    risk_free: Array
    findings: tuple[Finding, ...] = ()
    quoted: Mask | None = None


def check_frame(returns: object, risk_free: GivenRate, periods: float | None) -> CheckedFrame:
    """Floats under text names, oldest first, on dates or on row numbers."""
    if isinstance(returns, pd.Series):
        returns = returns.to_frame()
    if not isinstance(returns, pd.DataFrame):
        raise InputError(
            f"The returns must be a DataFrame, an asset a column, not {type(returns).__name__}."
        )
    if 0 in (shape := returns.shape):
        raise InputError("The returns are empty.")
    check_panel("The DataFrame", *shape)
    names = returns.columns
    if names.inferred_type != "string" or names.hasnans or names.name is not None:
        names = pd.Index([str(name) for name in names])
    if not names.is_unique:
        raise InputError(f"The returns name {listing(names[names.duplicated()])} twice. Keep one.")
    values, labels = _floats(returns), returns.index
    index = row_index(labels, _SOURCE)
    if not (index.is_monotonic_increasing and index.is_unique):
        order = _date_order(index)
        values, index = values[order], index[order]
    findings: list[Finding] = []
    # A NaN spreads to both extremes, so only complete and plausible returns pass here.
    lows = values.min(axis=0)
    if not (usual := lows.min() >= -1 and lows.max() <= 0 and values.max() <= _LARGEST_RETURN):
        rows, findings = _periods(pd.DataFrame(values, index, names, copy=False))
        values, index, labels = values[rows], index[rows], labels[rows]
    periods = _frequency(index, periods, returns.attrs)
    rate, doubts = frame_rate(index, labels, periods, risk_free, returns.attrs)
    if usual or (quoted := ~np.isnan(values)).all():
        return CheckedFrame(values, index, names, periods, rate, (*findings, *doubts))
    values = fill_gaps(values, quoted, periods)
    findings += find_gaps(pd.DataFrame(values, index, names, copy=False), quoted, periods)
    return CheckedFrame(values, index, names, periods, rate, (*findings, *doubts), quoted)


def _periods(returns: pd.DataFrame) -> tuple[slice | Mask, list[Finding]]:
    """The rows that count as periods, once the numbers are known to be returns."""
    values = returns.to_numpy()
    known = ~np.isnan(values)
    if not known.any():
        raise InputError("The returns hold no numbers.")
    check_returns(returns, "The returns must be simple returns as fractions: 0.01 for 1%.")
    levels = ((values > 0) | ~known).all(axis=0) & (
        (values > 0.5).sum(axis=0) > known.sum(axis=0) / 2
    )
    if levels.any() and len(values) > 2:
        raise InputError(
            f"{listing(returns.columns[levels])}: these look like prices, not returns. "
            "Pass prices.pct_change(), or read the file with sharpe.load_returns."
        )
    filled = np.asarray(known.any(axis=1))
    # The empty row that pct_change leaves is no period.
    first = int(filled.argmax())
    if not len(empty := first + np.flatnonzero(~filled[first:])):
        return slice(first, None), []
    dated = isinstance(returns.index, pd.DatetimeIndex)
    message = (
        f"The returns have no number in {len(empty):,} of their rows, the first being "
        f"{when(returns.index, empty[0])}. "
        + ("They are left out." if dated else "They count as 0.")
    )
    # Without dates, a row's place is all that matches it with a benchmark.
    return filled if dated else slice(first, None), [Finding("gap", None, None, message)]


def _floats(returns: pd.DataFrame) -> Array:
    if (values := returns.to_numpy()).dtype == float:
        return values
    if other := [name for name, kind in returns.dtypes.items() if kind.kind not in "fiuO"]:
        raise InputError(f"{listing(other)} must hold numbers. Put dates in the index.")
    try:
        return returns.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The returns must be numbers ({error}). Put dates in the index."
        ) from None


def _date_order(index: pd.Index) -> Indices:
    if index.hasnans:
        raise InputError("A row of the returns has no date. Drop it.")
    if index.has_duplicates:
        date = when(index, int(index.duplicated().argmax()))
        raise InputError(f"The returns have more than one row for {date}. Keep one a day.")
    return index.argsort()


def check_returns(returns: pd.DataFrame, remedy: str) -> None:
    values = returns.to_numpy()
    wrong = (values < -1) | (values > _LARGEST_RETURN)
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"{returns.columns[column]} has an impossible return of {values[row, column]:.0%} on "
            f"{when(returns.index, row)}. {remedy}"
        )


def _frequency(index: pd.Index, given: float | None, attrs: Mapping[Hashable, Any]) -> float:
    if given is not None:
        if not isinstance(given, Real) or not 0 < given < math.inf:
            raise InputError(f"periods_per_year must be a positive number, not {given!r}.")
        return float(given)
    noted = attrs.get("periods_per_year")
    if not isinstance(index, pd.DatetimeIndex):
        if noted is None:
            raise undated_error(_SOURCE)
        return float(noted)
    if noted is not None:
        # pandas carries attrs through resampling, after which they are wrong.
        seen = usual_frequency(days_of(index))
        if seen is None or 0.8 < seen / noted < 1.25:
            return float(noted)
    return infer_frequency(days_of(index), _SOURCE)
