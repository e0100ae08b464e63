"""Checks a caller's table that is meant to hold simple returns, and finds its frequency and rate.

The checks are those of a file. Only the conversions that cost time are skipped for clean data.
"""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.data.findings import Finding, Journal, row_name
from sharpe.data.frames.conversion import as_frame, asset_names, is_transposed, row_index
from sharpe.data.frames.given_rate import GivenRate, frame_rate
from sharpe.data.layouts.detection import RawPanel
from sharpe.data.layouts.kinds import interpret
from sharpe.data.layouts.screening import without_non_assets, without_repeated_returns
from sharpe.data.layouts.units import traits_of
from sharpe.data.parsing.input_size import check_panel
from sharpe.data.series.calendars import align
from sharpe.data.series.cash_like import rate_asset, rate_of_asset
from sharpe.data.series.ends import early_ends, until
from sharpe.data.series.frequency import Days, days_of, is_daily, same_frequency, usual_frequency
from sharpe.data.series.gaps import fill_gaps
from sharpe.data.series.panel import Panel, in_date_order
from sharpe.data.series.quality import FALL, RISE, Returns, find_cash, find_jumps, inspect
from sharpe.data.series.returns import LARGEST_RETURN, check_returns, find_lost_moves, rows_per_year
from sharpe.data.series.selection import without_empty_rows
from sharpe.data.settings import DataSettings, parse_rate
from sharpe.errors import InputError
from sharpe.text import listing
from sharpe.wording import WORDING, Wording, in_python, option, worded

_SOURCE = "the returns"
_OWN_KEYWORDS = ("data.periods_per_year", "data.risk_free")
# Returns with less annual volatility and gain than these raise no doubt about their unit.
_USUAL_VOLATILITY, _USUAL_GAIN = 0.45, 0.3
# One asset alone raises a doubt at this multiple of those.
_FAR = 3
# Fewer rows say little, and a file is judged by no more.
_ROWS_JUDGED = range(24, 401)


class CheckedFrame(NamedTuple):
    """The parts of a `MarketData`, as arrays. The returns may be a view of the user's frame."""

    returns: Returns
    risk_free: Array
    findings: tuple[Finding, ...] = ()
    early_files: Mapping[str, str] | None = None


def check_frame(
    table: object, risk_free: GivenRate, periods: float | None, *, one_allocation: bool = True
) -> CheckedFrame:
    """Floats under text names, oldest first, on dates or on row numbers.

    For `one_allocation`, data that ends on different days is cut to its common period, and cash is
    left for the scenarios to name.
    """
    frame, journal = as_frame(table, "The returns"), Journal()
    if 0 in frame.shape:
        raise InputError("The returns are empty.")
    if is_transposed(frame):
        raise InputError(
            "The returns are transposed: their columns are dates. Pass returns.T, with a row for"
            " each date and a column for each asset, or pass them through sharpe.load_returns."
        )
    if periods is not None and not (isinstance(periods, Real) and 0 < periods < math.inf):
        raise InputError(f"periods_per_year must be a positive number, not {periods!r}.")
    check_panel("The DataFrame", *frame.shape)
    attrs = frame.attrs
    with worded(partial(_through_load_returns, WORDING.get())):
        returns, labels, calm = _returns(frame, periods, journal)
        early_files = json.loads(attrs["early_files"]) if "early_files" in attrs else {}
        if ends := early_ends(returns, early_files):
            journal.add([ends.settled() if one_allocation else ends.finding()])
            if one_allocation:
                returns, labels = until(returns, ends.rows), labels[: ends.rows]
        journal.add(() if calm else find_jumps(returns))
        journal.add(() if one_allocation else find_cash(returns))
        journal.add(inspect(returns))
    if isinstance(risk_free, str) and (asset := rate_asset(parse_rate(risk_free), returns.names)):
        rate, doubts = rate_of_asset(asset, returns.names, returns.values, returns.periods)
    else:
        rate, doubts = frame_rate(returns.index, labels, returns.periods, risk_free, attrs)
    return CheckedFrame(returns, rate, (*journal.findings, *doubts), early_files)


def _through_load_returns(outer: Wording, key: str, values: Sequence[object]) -> str:
    """The functions that take returns have few data settings, and `load_returns` has them all."""
    if key in _OWN_KEYWORDS or not key.startswith("data."):
        return outer(key, values)
    keyword = in_python(key, values) if values else f"{key.removeprefix('data.')}=..."
    return f"sharpe.load_returns(returns, {keyword})"


def _returns(
    frame: pd.DataFrame, periods: float | None, journal: Journal
) -> tuple[Returns, pd.Index, bool]:
    """The returns, the caller's labels of their rows, and whether none is as large as a split."""
    names, values, labels = asset_names(frame.columns, "The returns"), _floats(frame), frame.index
    index = row_index(labels, _SOURCE)
    days = days_of(index) if isinstance(index, pd.DatetimeIndex) else None
    panel = Panel(_SOURCE, days, names, values, np.zeros(len(names), dtype=bool))
    if len(names) > 1 and "assets_named" not in frame.attrs:
        panel = without_non_assets(panel, (), periods or _rough_frequency(days), journal)
        names, values = panel.names, panel.values
    # A NaN spreads to both extremes, so only complete and plausible returns pass here.
    lows = values.min(axis=0)
    low, high = lows.min(), values.max()
    clean = low >= -1 and lows.max() <= 0 and high <= LARGEST_RETURN
    clean = clean and index.is_monotonic_increasing and index.is_unique
    if not clean or (days is not None and _may_repeat(values, days)):
        clean = False
        _check_kind(values, index, names)
        if days is not None:
            panel = _in_order(panel, index, journal)
            values, index = _on_one_calendar(panel, index, journal)
            days = days_of(index)
        else:
            # Without dates, a row's place is all that matches it with a benchmark.
            first = _first_row(values, index, "They count as 0.", journal)
            values, index, labels = values[first:], index[first:], labels[first:]
    if "periods_per_year" not in frame.attrs:  # or else `load_returns` has settled the unit
        _doubt_unit(panel, periods, clean, journal)
    if periods is None and (noted := frame.attrs.get("periods_per_year")) is not None:
        # pandas carries attrs through resampling, after which they are wrong.
        seen = None if days is None else usual_frequency(days)
        periods = noted if seen is None or same_frequency(seen, noted) else None
    periods = float(rows_per_year(days, periods, _SOURCE, journal))
    if clean or (quoted := ~np.isnan(values)).all():
        return Returns(values, index, names, periods), labels, bool(low >= FALL and high <= RISE)
    values = fill_gaps(values, quoted, index, periods)
    return Returns(values, index, names, periods, quoted), labels, False


def _rough_frequency(days: Days | None) -> float:
    """Enough to judge a column by, before the dates are in order."""
    span = 0 if days is None else abs(int(days.view(np.int64)[-1]) - int(days.view(np.int64)[0]))
    return max(round(365.25 * (len(days) - 1) / span), 1) if days is not None and span else 12


def _may_repeat(values: Array, days: Days) -> bool:
    """Does a daily return other than 0 equal the one before, as a vendor's holiday filler does?"""
    if not is_daily(_rough_frequency(days)) or not (equal := values[1:] == values[:-1]).any():
        return False
    return bool(values[1:][equal].any())


def _floats(returns: pd.DataFrame) -> Array:
    if (values := returns.to_numpy()).dtype == float:
        return values
    remedy = "Put dates in the index, or pass the table through sharpe.load_returns."
    if other := [name for name, kind in returns.dtypes.items() if kind.kind not in "fiuO"]:
        raise InputError(f"{listing(other)} must hold numbers. {remedy}")
    try:
        return returns.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The returns must be numbers ({error}). {remedy}") from None


def _check_kind(values: Array, index: pd.Index, names: Sequence[str]) -> None:
    known = ~np.isnan(values)
    if not known.any():
        raise InputError("The returns hold no numbers.")
    remedy = (
        "The returns must be simple returns as fractions: 0.01 for 1%. To convert others, use"
        f" {option('data.kind', 'percent')}."
    )
    check_returns(values, index, names, remedy)
    positive = ((values > 0) | ~known).all(axis=0)
    levels = positive & ((values > 0.5).sum(axis=0) > known.sum(axis=0) / 2)
    if levels.any() and len(values) > 2:
        raise InputError(
            f"{listing(np.array(names)[levels])}: these look like prices, not returns. "
            "Pass sharpe.load_returns(prices), which loses no move across a holiday."
        )


def _in_order(panel: Panel, index: pd.Index, journal: Journal) -> Panel:
    try:
        return in_date_order(panel, journal)
    except InputError:
        day = row_name(index[int(index.duplicated().argmax())])
        raise InputError(f"The returns have more than one row for {day}. Keep one a day.") from None


def _on_one_calendar(panel: Panel, index: pd.Index, journal: Journal) -> tuple[Array, pd.Index]:
    panel = without_repeated_returns(panel, journal)
    find_lost_moves(panel, journal)
    _first_row(panel.values, panel.index, "They are left out.", journal)
    panel = without_empty_rows(align(without_empty_rows(panel, journal), None, journal), journal)
    assert panel.days is not None
    if not np.array_equal(panel.days, days_of(index)):
        index = pd.DatetimeIndex(panel.days.astype(np.asarray(index).dtype), name=index.name)
    return panel.values, index


def _first_row(values: Array, index: pd.Index, rule: str, journal: Journal) -> int:
    """The first row with a number, since that of the first price is no period. Others are told."""
    filled = np.asarray(~np.isnan(values).all(axis=1))
    first = int(filled.argmax())
    if len(empty := first + np.flatnonzero(~filled[first:])):
        journal.warn(
            f"The returns have no number in {len(empty):,} of their rows, the first being "
            f"{row_name(index[empty[0]])}. {rule}",
            "gap",
            code="empty-rows",
        )
    return first


def _doubt_unit(given: Panel, periods: float | None, complete: bool, journal: Journal) -> None:
    """Say so if a file with these numbers would not be read as fractions without a word."""
    recent = given.values[-_ROWS_JUDGED[-1] :]
    if len(recent) not in _ROWS_JUDGED:
        return
    if not _is_unusual(recent, periods or _rough_frequency(given.days), complete):
        return
    if periods is None and given.days is not None:
        periods = usual_frequency(given.days)
    panel, own = replace(given, days=None, is_price=~given.is_price), Journal()
    settings = DataSettings.model_construct(periods_per_year=periods, assets=tuple(panel.names))
    try:
        read = interpret(RawPanel(panel, False, ()), settings, own)
        if not read.is_price.any() and np.array_equal(read.values, panel.values, equal_nan=True):
            journal.add(own.findings)
            return
        doubt = f"The returns do not look like fractions. Use {option('data.kind')}."
    except InputError as error:
        doubt = str(error)
    journal.warn(
        f"{doubt} Until then they count as simple returns, with 0.01 for 1%.",
        code="not-fractions",
        severity="grave",
        setting="data.kind",
    )


def _is_unusual(recent: Array, periods: float, complete: bool) -> bool:
    """Are most assets wild or steady winners, or is one so by far, or are the numbers coarse?"""
    years, last = len(recent) / periods, recent[-3:, :3].ravel().tolist()
    if not complete:
        # As if each asset had been quoted on every row.
        share = np.maximum((~np.isnan(recent)).mean(axis=0), 1 / len(recent))
        recent = np.nan_to_num(recent) / np.sqrt(share)
    squares = sorted(np.einsum("ij,ij->j", recent, recent).tolist())
    gains = np.einsum("ij->j", recent)
    wild, rich, middle = years * _USUAL_VOLATILITY**2, years * _USUAL_GAIN, len(gains) // 2
    if squares[middle] > wild or squares[-1] > _FAR * wild or np.sort(gains)[middle] > rich:
        return True
    # A wide market always has a lucky winner, which is no reason to judge every column.
    winners = (traits_of(recent[:, column]) for column in (gains > _FAR * rich).nonzero()[0])
    if any(traits is not None and traits.steady_mean for traits in winners):
        return True
    return all(round(value, 2) == value or math.isnan(value) for value in last)
