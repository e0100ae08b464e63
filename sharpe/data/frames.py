"""Checks a user's own DataFrame of returns, and finds its frequency and rate."""

import json
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices, Mask
from sharpe.data.findings import Finding, when
from sharpe.data.frequency import days_of, infer_frequency, undated_error, usual_frequency
from sharpe.data.gaps import fill_gaps
from sharpe.data.limits import check_panel
from sharpe.data.quality import find_gaps
from sharpe.data.settings import parse_rate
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


def check_frame(
    returns: object, risk_free: float | str | Path | pd.Series | None, periods: float | None
) -> CheckedFrame:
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
    values, index = _floats(returns), _row_index(returns.index)
    if not (index.is_monotonic_increasing and index.is_unique):
        order = _date_order(index)
        values, index = values[order], index[order]
    # A NaN spreads to both extremes, so only complete and plausible returns pass here.
    lows = values.min(axis=0)
    if not (usual := lows.min() >= -1 and lows.max() <= 0 and values.max() <= _LARGEST_RETURN):
        # The empty row that pct_change leaves is no period.
        first = _first_row(pd.DataFrame(values, index, names, copy=False))
        values, index = values[first:], index[first:]
    periods = _frequency(index, periods, returns.attrs)
    rate = _rate(index, periods, risk_free, returns.attrs)
    if usual or (quoted := ~np.isnan(values)).all():
        return CheckedFrame(values, index, names, periods, rate)
    values = fill_gaps(values, quoted, periods)
    gaps = find_gaps(pd.DataFrame(values, index, names, copy=False), quoted, periods)
    return CheckedFrame(values, index, names, periods, rate, tuple(gaps), quoted)


def _first_row(returns: pd.DataFrame) -> int:
    """The first row that holds a number, once the numbers are known to be returns."""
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
    return int(known.any(axis=1).argmax())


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


def _rate(
    index: pd.Index,
    periods: float,
    given: float | str | Path | pd.Series | None,
    attrs: Mapping[Hashable, Any],
) -> Array:
    """The risk-free return of each row."""
    if isinstance(given, pd.Series):
        return _rate_on_rows(given, index, periods).to_numpy()
    if given is None and isinstance(noted := attrs.get("risk_free", 0.0), str):
        return _noted_rate(noted, index).to_numpy() / periods
    rate = float(noted) if given is None else parse_rate(given)
    if not isinstance(rate, float):
        raise InputError(
            f"risk_free must be an annual rate or a Series here. To read {given}, pass it to "
            "sharpe.load_returns(..., risk_free=...), and the returns will carry it."
        )
    return np.full(len(index), rate / periods)


def rate_attribute(annual: pd.Series) -> float | str:
    """Annual rates in a form that pandas can copy, compare and store as an attribute."""
    if annual.nunique() == 1:
        return float(annual.iloc[0])
    return json.dumps(dict(zip(annual.index.astype(str), annual, strict=True)))


def _noted_rate(noted: str, index: pd.Index) -> pd.Series:
    rates = json.loads(noted)
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError("The returns have lost the dates of their risk-free rate. Pass risk_free.")
    known = pd.Series(list(rates.values()), pd.DatetimeIndex(list(rates)))
    coarser = (usual_frequency(days_of(index)) or math.inf) < 0.8 * (
        usual_frequency(days_of(known.index)) or 0
    )
    latest = known.reindex(index, method="ffill").bfill()
    if coarser:
        rows = index.searchsorted(known.index)
        means = known.groupby(np.asarray(rows)).mean().reindex(range(len(index))).to_numpy()
        latest.iloc[1:] = np.where(np.isnan(means), latest, means)[1:]
    return latest.fillna(known.iloc[0])


def _rate_on_rows(rate: pd.Series, index: pd.Index, periods: float) -> pd.Series:
    rate = pd.Series(pd.to_numeric(rate.to_numpy(), errors="coerce"), _row_index(rate.index))
    if rate.index.has_duplicates:
        raise InputError("The risk_free Series has more than one value for a date.")
    rate = rate.reindex(index).astype(float)
    if not (finite := np.isfinite(rate.to_numpy())).all():
        raise InputError(
            f"The risk_free Series has no value for {when(index, int(finite.argmin()))}. "
            "Give the risk-free return of every row, or one annual rate."
        )
    if abs(rate.mean()) * periods > 1:
        raise InputError(
            f"The risk_free Series comes to {rate.mean() * periods:.0%} a year. It must hold the "
            "return of each row as a fraction, not an annual rate or a percentage."
        )
    return rate


def _row_index(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    elif index.inferred_type in ("date", "datetime", "string"):
        try:
            index = pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
        except ValueError:
            return pd.RangeIndex(len(index))
    if isinstance(index, pd.DatetimeIndex):
        plain = index.tz is None and index.is_normalized
        return index if plain else index.tz_localize(None).normalize()
    return (
        index if isinstance(index, pd.RangeIndex) and index.step == 1 else pd.RangeIndex(len(index))
    )
